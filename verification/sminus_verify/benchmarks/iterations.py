"""Iteration counts of the option sets, for a load that excites every mode."""

import firedrake as fd
import numpy as np

from sminus.solvers import solver_parameters
from sminus_verify.problems.meshes import walls
from sminus_verify.problems.solve import function_space, solve
from sminus_verify.problems.spec import make_run

_RIESZ = {
    "mass": ("Hcurl", None),
    "h1": ("H1", fd.grad),
    "hcurl": ("Hcurl", fd.curl),
    "hdiv": ("Hdiv", fd.div),
}
PROBLEMS = (*_RIESZ, "mixed-poisson", "maxwell")


def iterations(problem: str, dim: int, degree: int, cells: int) -> int:
    if problem not in _RIESZ:
        # The lowest resonance has multiplicity `dim`.
        run = make_run(problem, "trimmed", dim, degree, cells)
        return int(solve(run, "iterative", count=dim)["iterations"])
    sobolev, d = _RIESZ[problem]
    V = function_space(make_run("projection", "trimmed", dim, degree, cells, sobolev))
    u, v = fd.TrialFunction(V), fd.TestFunction(V)
    a = (fd.inner(u, v) + (fd.inner(d(u), d(v)) if d else 0)) * fd.dx(degree=2 * degree)
    load = fd.Cofunction(V.dual())
    load.dat.data[:] = np.random.default_rng(V.comm.rank).standard_normal(load.dat.data.shape)
    system = fd.LinearVariationalProblem(a, load, fd.Function(V), bcs=walls(V) if d else [])
    solver = fd.LinearVariationalSolver(system, solver_parameters=solver_parameters(problem, V))
    solver.solve()
    return int(solver.snes.ksp.its)
