"""The lowest mode of a drum with a post, on hexahedra that Gmsh cut from tetrahedra."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from firedrake import DirichletBC, FunctionSpace, PointEvaluator

import sminus
from sminus.solvers import maxwell_eigenpairs

sminus.install()

mesh = sminus.read_mesh(Path(__file__).with_name("reentrant_cavity.msh"))
V = FunctionSpace(mesh, "SminusCurl", 2)
walls = [DirichletBC(V, 0, "on_boundary")]
spectrum = maxwell_eigenpairs(V, walls, count=3, quadrature_degree=6)
print("Resonances:", *(f"{value:.3f}" for value in spectrum.eigenvalues))

# The electric field on a cut through the axis. Points in the post come back as NaN.
x, z = np.meshgrid(np.linspace(-0.99, 0.99, 120), np.linspace(0.005, 0.995, 60))
points = np.stack([x, 0 * x + 0.01, z], axis=-1).reshape(-1, 3)
cut = PointEvaluator(mesh, points, tolerance=1e-3, missing_points_behaviour="ignore")
field = cut.evaluate(spectrum.modes[0]).reshape(*x.shape, 3)
strength = np.linalg.norm(field, axis=-1)

figure, axes = plt.subplots(figsize=(7, 3.3), layout="constrained")
figure.colorbar(axes.pcolormesh(x, z, strength, cmap="viridis", vmin=0), label="|E|")
few = np.s_[2::5, 2::5]
axes.quiver(
    x[few], z[few], *(field[..., ::2] / strength[..., None])[few].transpose(2, 0, 1), color="w"
)
axes.set(aspect="equal", title=f"λ = {spectrum.eigenvalues[0]:.3f}", xlabel="x", ylabel="z")
figure.savefig("gmsh_cavity.png", dpi=90)
