"""The mixed Poisson listing of Crum et al., with the trimmed serendipity names."""

import matplotlib.pyplot as plt
from firedrake import *
from firedrake.pyplot import tripcolor

import sminus

sminus.install()

polyDegree = 2
numberOfCells = 2**5
mesh = UnitSquareMesh(numberOfCells, numberOfCells, quadrilateral=True)
hDivSpace = FunctionSpace(mesh, "SminusDiv", polyDegree)
l2Space = FunctionSpace(mesh, "DPC", polyDegree - 1)
mixedSpace = hDivSpace * l2Space

sigma, u = TrialFunctions(mixedSpace)
tau, v = TestFunctions(mixedSpace)

x, y = SpatialCoordinate(mesh)
uex = sin(pi * x) * sin(pi * y)

f = -div(grad(uex))
a = (dot(sigma, tau) + div(tau) * u + div(sigma) * v) * dx
l = -f * v * dx
w = Function(mixedSpace)
solve(a == l, w)

solution = w.subfunctions[1]
error = errornorm(uex, solution)
print(f"L2 error of u: {error:.3e}")

figure, axes = plt.subplots(figsize=(4.4, 3.6), layout="constrained")
figure.colorbar(tripcolor(solution, axes=axes))
axes.set(aspect="equal", title="u in DPC of degree 1")
figure.savefig("mixed_poisson.png", dpi=90)
