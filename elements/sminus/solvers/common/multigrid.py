"""One cycle of PETSc's algebraic multigrid, for a matrix in any units that may be singular."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI

from sminus.solvers.common.matrices import identity_rows
from sminus.solvers.common.parts import Part, solver_with

# GAMG aggregates along no coupling that is weaker than this, so it follows thin cells and jumps.
WEAK_COUPLING = 0.01
# The coarsest level may be singular. So it is not factored, but gets so many passes of SOR.
COARSE_PASSES = 4
# Aggressive coarsening halves the set-up in 3D. With so few neighbours it only costs iterations.
STENCIL_2D = 9
# With no shift PETSc inverts small blocks, and refuses those that are singular or in small units.
SOR = {"pc_type": "sor", "pc_sor_diagonal_shift": np.finfo(float).tiny}


def algebraic_multigrid(matrix: PETSc.Mat, prefix: str, **options: Any) -> Part:
    """The matrix is rescaled in place."""
    if not np.isfinite(matrix.norm(PETSc.NormType.INFINITY)):
        raise ValueError("the matrix is not finite")
    unit = _remove_units(matrix)
    entries = matrix.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"]
    neighbours = entries / max(matrix.getSize()[0] * matrix.getBlockSize(), 1)
    defaults = {
        "pc_type": "jacobi" if neighbours <= 1 else "gamg",  # GAMG would find nothing to coarsen
        "pc_gamg_threshold": WEAK_COUPLING,
        "pc_gamg_aggressive_coarsening": int(neighbours > STENCIL_2D),
        "mg_coarse_pc_sor_its": COARSE_PASSES,
        **{f"mg_coarse_{name}": value for name, value in SOR.items()},
    }
    cycle = solver_with(matrix, prefix, defaults | options)

    def solve(b: PETSc.Vec, x: PETSc.Vec) -> None:
        cycle.solve(b, x)
        x.scale(1 / unit)

    return Part("algebraic multigrid", solve, cycle)


def _remove_units(matrix: PETSc.Mat) -> float:
    """Make the largest entry 1, as it is in the fixed rows. In some units GAMG would give NaN."""
    diagonal, is_fixed = matrix.getDiagonal(), identity_rows(matrix)
    values = diagonal.array
    largest = float(np.abs(values[~is_fixed]).max(initial=0))
    unit = matrix.comm.tompi4py().allreduce(largest, op=MPI.MAX) or 1.0
    values[is_fixed] = unit
    matrix.setDiagonal(diagonal)
    matrix.scale(1 / unit)
    return unit
