"""Solve one of the paper's four problems, serially or under mpirun.

projection, poisson and mixed-poisson are posed on the unit square or cube, with the solution
sin(pi x) sin(pi y) ...; the errors are L2 norms. maxwell is the cavity [0, pi]^dim.
"""

import argparse
from dataclasses import asdict
from itertools import groupby

from sminus_verify.cli.output import add_json, add_solver_arguments, say, say_json, say_table
from sminus_verify.errors import InputError
from sminus_verify.problems import memory, require_firedrake
from sminus_verify.problems.spec import DOMAINS, MAX_DEGREE, PROBLEMS, SOBOLEV, SPACES, make_run

MAX_EIGENVALUES = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", choices=[name for name in PROBLEMS if name != "count"])
    add(
        "--space",
        choices=SPACES,
        default="trimmed",
        help="builtin is Firedrake's own trimmed family (default: trimmed)",
    )
    add("--dim", type=int, choices=(2, 3), default=2, help="(default: 2)")
    add(
        "--degree",
        type=int,
        default=2,
        metavar="R",
        help=f"the order, 1 to {MAX_DEGREE} (default: 2)",
    )
    add("--cells", type=int, default=8, metavar="N", help="along each side (default: 8)")
    add("--sobolev", choices=SOBOLEV, default="", help="the space of a projection (default: Hcurl)")
    add("--domain", choices=DOMAINS, default="box", help="the mesh (default: box)")
    add(
        "--eigenvalues",
        type=int,
        default=20,
        metavar="K",
        help=f"how many, up to {MAX_EIGENVALUES} (default: 20)",
    )
    add_solver_arguments(parser, repeats=0)
    add_json(parser, "one object")


def run(options: argparse.Namespace) -> int:
    case = make_run(
        options.problem,
        options.space,
        options.dim,
        options.degree,
        options.cells,
        options.sobolev,
        options.domain,
    )
    solver = memory.choose_solver(case, options.solver, options.memory)
    if not 1 <= options.eigenvalues <= MAX_EIGENVALUES:
        raise InputError(f"--eigenvalues must be from 1 to {MAX_EIGENVALUES}")
    require_firedrake(slepc=case.problem == "maxwell")
    from sminus_verify.problems.solve import peak_memory, solve

    result = solve(case, solver, repeats=options.repeats, count=options.eigenvalues)
    result["peak_memory"] = peak_memory()
    if options.json:
        say_json(asdict(case) | {"solver": solver} | result)
        return 0
    say(f"{case}, {solver} solver\n")
    rows = [("DOFs", f"{result['dofs']:,}")]
    rows += [
        (name.replace("_", " "), f"{result[name]:.6e}")
        for name in ("error", "flux_error")
        if name in result
    ]
    rows += [("iterations", result["iterations"]), ("seconds", f"{result['seconds']:.2f}")]
    say_table([*rows, ("peak memory", f"{result['peak_memory'] / memory.GB:.2f} GB")])
    if "eigenvalues" in result:
        printed = groupby(f"{value:.6f}" for value in result["eigenvalues"])
        say()
        say_table([(value, len(list(same))) for value, same in printed], ("eigenvalue", "times"))
    return 0
