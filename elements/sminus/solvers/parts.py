"""PETSc's solvers as parts of ours."""

from collections.abc import Callable
from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI

Solve = Callable[[PETSc.Vec, PETSc.Vec], None]

MUMPS = {
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 200,
    "mat_mumps_icntl_24": 1,  # pass over the null pivots of a singular matrix
}


def solver_with(matrix: PETSc.Mat, prefix: str, defaults: dict[str, Any]) -> PETSc.KSP:
    """A PETSc solver with these options, unless the user has set others under the prefix."""
    options = PETSc.Options(prefix)
    added = [key for key in {"ksp_type": None, **defaults} if key not in options]
    for key in added:
        options[key] = defaults.get(key, "preonly")
    ksp = PETSc.KSP().create(comm=matrix.comm)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(matrix)
    try:
        ksp.setFromOptions()
        ksp.setUp()
        ksp.solve(*matrix.createVecs())  # nested solvers read their options on first use
    finally:
        for key in added:
            del options[key]
    return ksp


def fixed_rows(matrix: PETSc.Mat) -> Any:
    """Which of this rank's rows are those of the identity."""
    return (matrix.getDiagonal().array_r == 1) & (np.diff(matrix.getValuesCSR()[0]) == 1)


def algebraic_multigrid(matrix: PETSc.Mat, prefix: str, **options: Any) -> Solve:
    """One V-cycle. The matrix may be singular, so by default the coarsest level is only smoothed.

    It is rescaled in place.
    """
    if not np.isfinite(matrix.norm(PETSc.NormType.INFINITY)):
        return lambda _, x: x.set(np.nan)  # for the solve to report, where GAMG would raise
    unit = _remove_units(matrix)
    entries = matrix.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"]
    neighbours = entries / max(matrix.getSize()[0] * matrix.getBlockSize(), 1)
    defaults = {
        "pc_type": "jacobi" if neighbours <= 1 else "gamg",  # GAMG would find nothing to coarsen
        "pc_gamg_threshold": 0.01,
        # In 3D that halves the set-up. In 2D it would only cost iterations.
        "pc_gamg_aggressive_coarsening": int(neighbours > 12),
        "pc_gamg_coarse_eq_limit": 100,
        "mg_coarse_pc_type": "sor",
        "mg_coarse_pc_sor_its": 4,
    }
    cycle = solver_with(matrix, prefix, defaults | options).solve

    def solve(b: PETSc.Vec, x: PETSc.Vec) -> None:
        cycle(b, x)
        x.scale(1 / unit)

    return solve


def _remove_units(matrix: PETSc.Mat) -> float:
    """Make the largest entry 1, as it is in the fixed rows. In some units GAMG would give NaN."""
    diagonal, is_fixed = matrix.getDiagonal(), fixed_rows(matrix)
    values = diagonal.array
    own = float(np.abs(values[~is_fixed]).max(initial=0))
    unit = matrix.comm.tompi4py().allreduce(own, op=MPI.MAX) or 1.0
    values[is_fixed] = unit
    matrix.setDiagonal(diagonal)
    matrix.scale(1 / unit)
    return unit
