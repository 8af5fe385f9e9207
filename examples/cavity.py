"""The lowest resonances of the square cavity [0, pi]^2. The exact ones are m^2 + n^2."""

import matplotlib.pyplot as plt
from firedrake import DirichletBC, Function, FunctionSpace, SquareMesh, curl, pi
from firedrake.pyplot import tripcolor

import sminus
from sminus.solvers import maxwell_eigenpairs

sminus.install()

mesh = SquareMesh(8, 8, pi, quadrilateral=True)
V = FunctionSpace(mesh, "SminusCurl", 4)
spectrum = maxwell_eigenpairs(V, [DirichletBC(V, 0, "on_boundary")], count=8)
print("Resonances:", *(f"{value:.6f}" for value in spectrum.eigenvalues))

figure, panels = plt.subplots(2, 4, figsize=(7, 3.9), layout="constrained")
for axes, value, mode in zip(panels.flat, spectrum.eigenvalues, spectrum.modes, strict=True):
    magnetic = Function(FunctionSpace(mesh, "DPC", 3)).interpolate(curl(mode))
    tripcolor(magnetic, axes=axes, cmap="RdBu")
    axes.set(aspect="equal", title=f"{value:.6f}", xticks=[], yticks=[])
figure.savefig("cavity.png", dpi=90)
