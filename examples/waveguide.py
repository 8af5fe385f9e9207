"""A lossy waveguide, driven at one end, with an impedance wall at the other.

It needs complex scalars: `make firedrake SCALAR=complex`. Time enters as exp(j omega t).
"""

import firedrake as fd
import matplotlib.pyplot as plt
import numpy as np

import sminus
from sminus.solvers import solver_parameters

if not fd.utils.complex_mode:
    raise SystemExit("This example needs complex scalars: run `make firedrake SCALAR=complex`")
sminus.install()

LENGTH = 4  # the guide is 1 wide and 1/2 high
k, eps, impedance = 4.0, 2.1 - 0.1j, 0.3 + 0.2j  # the impedance is over that of vacuum

mesh = fd.BoxMesh(3, 1, 16, 1, 0.5, LENGTH, hexahedral=True)
V = fd.FunctionSpace(mesh, "SminusCurl", 4)
E, v = fd.TrialFunction(V), fd.TestFunction(V)
(x, _, z), n = fd.SpatialCoordinate(mesh), fd.FacetNormal(mesh)
te10 = fd.as_vector([0, fd.sin(fd.pi * x), 0])

a = (fd.inner(fd.curl(E), fd.curl(v)) - k**2 * eps * fd.inner(E, v)) * fd.dx(degree=8)
a += 1j * k / impedance * fd.inner(fd.cross(n, E), fd.cross(n, v)) * fd.ds(6, degree=8)
walls = [fd.DirichletBC(V, 0, (1, 2, 3, 4)), fd.DirichletBC(V, te10, 5)]
field = fd.Function(V)
fd.solve(
    a == fd.Cofunction(V.dual()), field, walls, solver_parameters=solver_parameters("direct", V)
)


def wave(z, functions):
    """The closed form: f'' = -beta^2 f with f(0) = 1, and f' = -j k f / impedance at the end."""
    beta = complex(np.sqrt(k**2 * eps - np.pi**2))
    there, at_port = (
        beta * functions.cos(beta * rest) + 1j * k / impedance * functions.sin(beta * rest)
        for rest in (LENGTH - z, LENGTH)
    )
    return there / at_port


exact = wave(z, fd) * te10
squares = [fd.assemble(fd.inner(u, u) * fd.dx(degree=12)) for u in (field - exact, exact)]
error = abs(squares[0] / squares[1]) ** 0.5
print(f"Relative L2 error: {error:.1e}")

along = np.linspace(0, LENGTH, 201)
computed = fd.PointEvaluator(mesh, [(0.5, 0.25, each) for each in along]).evaluate(field)[:, 1]
figure, axes = plt.subplots(figsize=(7, 2.8), layout="constrained")
axes.plot(along, abs(wave(along, np)), label="closed form")
axes.plot(along[::3], abs(computed[::3]), ".", label="SminusCurl 4")
axes.set(xlabel="z", ylabel="|E| on the axis", ylim=0)
axes.legend()
figure.savefig("waveguide.png", dpi=90)
