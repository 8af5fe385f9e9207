"""Direct solves by MUMPS, of a whole matrix or of some of its rows."""

import warnings
from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc

from sminus.solvers.common.matrices import row_numbers
from sminus.solvers.common.parts import Part, solver_with

_MARGIN = "mat_mumps_icntl_14"  # the working space beyond MUMPS's estimate, in percent
_OUT_OF_SPACE = (-8, -9, -17, -20)  # MUMPS's codes
# From the appendix of Crum et al.
LU: dict[str, Any] = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps", _MARGIN: 200}
SINGULAR_LU = LU | {"mat_mumps_icntl_24": 1}  # passes over null pivots
# The most unknowns that are factored unasked, by dimension. Those take a few GB.
MAX_UNKNOWNS = {2: 1_000_000, 3: 100_000}


def factored(matrix: PETSc.Mat, prefix: str, kind: str = "general") -> PETSc.KSP:
    """A direct solver. It starts with MUMPS's own margin, which can fall short on many ranks.

    :param kind: of the matrix: "general", "definite", or "symmetric", whose inertia is counted.
    """
    options = dict(LU if kind == "definite" else SINGULAR_LU)
    margin = options.pop(_MARGIN)
    if kind != "general":
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix.setOption(PETSc.Mat.Option.SPD, kind == "definite")
        # ScaLAPACK, on the last front, would not count its negative pivots.
        options |= {"pc_type": "cholesky", "mat_mumps_icntl_13": int(kind == "symmetric")}
    for more in ({}, *({_MARGIN: margin * 2**doublings} for doublings in range(4))):
        ksp = solver_with(matrix, prefix, options | more)
        if not ksp.pc.getFailedReason() or error_code(ksp) not in _OUT_OF_SPACE:
            break
    return ksp


def error_code(direct: PETSc.KSP) -> int:
    return direct.pc.getFactorMatrix().getMumpsInfog(1)


def checked(direct: PETSc.KSP) -> PETSc.KSP:
    if direct.pc.getFailedReason():
        raise fd.ConvergenceError(f"MUMPS could not factor a matrix: error {error_code(direct)}")
    return direct


def warn_of_mumps(comm: Any, cause: str) -> None:
    if comm.rank == 0:
        warnings.warn(f"An iteration failed, so MUMPS took over. {cause}", RuntimeWarning, 2)


def on_rows(name: str, matrix: PETSc.Mat, chosen: Any, prefix: str, kind: str = "general") -> Part:
    """Solve the block of the chosen rows, and leave the other unknowns zero."""
    rows = row_numbers(matrix, chosen)
    block = matrix.createSubMatrix(rows, rows)
    direct, (load, solution) = factored(block, prefix, kind), block.createVecs()

    def solve(b: PETSc.Vec, x: PETSc.Vec) -> None:
        load.array[:] = b.array_r[chosen]
        direct.solve(load, solution)
        x.zeroEntries()
        x.array[chosen] = solution.array_r

    return Part(name, solve, direct)
