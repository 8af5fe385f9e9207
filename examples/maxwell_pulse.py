"""A pulse in a conducting box: E' = curl H and H' = -curl E, by the implicit midpoint rule.

The rule keeps quadratic invariants, so the discrete energy is constant to round-off.
"""

import firedrake as fd
import matplotlib.pyplot as plt
from firedrake import curl, dx, inner
from firedrake.pyplot import tripcolor

import sminus

sminus.install()

mesh = fd.UnitSquareMesh(16, 16, quadrilateral=True)
W = fd.FunctionSpace(mesh, "SminusCurl", 4) * fd.FunctionSpace(mesh, "DPC", 3)
old, new, dt = fd.Function(W), fd.Function(W), fd.Constant(0.005)
x, y = fd.SpatialCoordinate(mesh)
old.subfunctions[1].interpolate(fd.exp(-100 * ((x - 0.35) ** 2 + (y - 0.4) ** 2)))

(E, H), (E0, H0), (F, G) = fd.TrialFunctions(W), fd.split(old), fd.TestFunctions(W)
step = (inner(E - E0, F) - dt * inner((H + H0) / 2, curl(F))) * dx
step += (inner(H - H0, G) + dt * inner(curl(E + E0) / 2, G)) * dx
walls = fd.DirichletBC(W.sub(0), 0, "on_boundary")
problem = fd.LinearVariationalProblem(*fd.system(step), new, walls, constant_jacobian=True)
solver = fd.LinearVariationalSolver(problem)

energy = inner(old, old) / 2 * dx
energies = [fd.assemble(energy)]
for _ in range(100):
    solver.solve()
    old.assign(new)
    energies.append(fd.assemble(energy))
drift = [value / energies[0] - 1 for value in energies]
print(f"Energy {energies[0]:.6f}, largest relative change {max(map(abs, drift)):.1e}")

figure, (left, right) = plt.subplots(1, 2, figsize=(7.4, 3.3), layout="constrained")
tripcolor(old.subfunctions[1], axes=left, cmap="RdBu", vmin=-0.2, vmax=0.2)
left.set(aspect="equal", title="H at t = 0.5")
right.plot(drift)
right.set(xlabel="step", title="relative change of the energy")
figure.savefig("maxwell_pulse.png", dpi=90)
