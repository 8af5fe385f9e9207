"""The option sets on a load that excites every mode: their iterations, and their time."""

from time import perf_counter
from typing import Any

import firedrake as fd
import numpy as np

from sminus.cavity import conducting_walls
from sminus.solvers import solver_parameters
from sminus_verify.meshes.in_firedrake import mesh_for
from sminus_verify.problems.solve import (
    Measured,
    Mesher,
    function_space,
    solve,
    with_enough_stack,
)
from sminus_verify.problems.spec import make_run

RIESZ = {
    "mass": ("Hcurl", None),
    "mass-matrix-free": ("Hcurl", None),
    "h1": ("H1", fd.grad),
    "hcurl": ("Hcurl", fd.curl),
    "hdiv": ("Hdiv", fd.div),
    "hcurl-matrix-free": ("Hcurl", fd.curl),
    "hdiv-matrix-free": ("Hdiv", fd.div),
}
PROBLEMS = (*RIESZ, "mixed-poisson", "mixed-poisson-matrix-free", "maxwell")


def riesz(
    problem: str,
    space: str,
    dim: int,
    degree: int,
    cells: int,
    mesher: Mesher = mesh_for,
    options: dict[str, Any] | None = None,
    variant: str | None = None,
) -> Measured:
    sobolev, d = RIESZ[problem]
    run = make_run("projection", space, dim, degree, cells, sobolev)
    V = function_space(run, mesher=mesher)
    V = V.reconstruct(variant=variant) if variant else V
    u, v = fd.TrialFunction(V), fd.TestFunction(V)
    a = (fd.inner(u, v) + (fd.inner(d(u), d(v)) if d else 0)) * fd.dx(degree=2 * degree)
    load = fd.Cofunction(V.dual())
    load.dat.data[:] = np.random.default_rng(V.comm.rank).standard_normal(load.dat.data.shape)
    start = perf_counter()
    system = fd.LinearVariationalProblem(
        a, load, fd.Function(V), bcs=conducting_walls(V) if d else []
    )
    options = options or solver_parameters(problem, V)
    solver = fd.LinearVariationalSolver(system, solver_parameters=options)
    with_enough_stack(run, solver.solve)
    return {"seconds": perf_counter() - start, "iterations": solver.snes.ksp.its, "dofs": V.dim()}


def iterations(problem: str, dim: int, degree: int, cells: int, mesher: Mesher = mesh_for) -> int:
    if problem in RIESZ:
        return int(riesz(problem, "trimmed", dim, degree, cells, mesher)["iterations"])
    # The lowest resonance has multiplicity `dim`.
    run = make_run(problem.removesuffix("-matrix-free"), "trimmed", dim, degree, cells)
    return int(solve(run, "iterative", count=dim, mesher=mesher, options=problem)["iterations"])
