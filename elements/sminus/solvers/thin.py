"""Smoothers fail on thin cells, so a preconditioner may solve for all of those at once."""

from contextlib import ExitStack, closing
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from sminus.polynomials import Array
from sminus.solvers.blocks import Cholesky, OnBlock, product
from sminus.solvers.cells import Cells
from sminus.solvers.coefficients import cell_lengths
from sminus.solvers.krylov import MAX_HANDED_OVER

THIN = 3.0  # the longest side over the shortest


def thin_nodes(*spaces: fd.FunctionSpace) -> list[Any]:
    """For each space, which of this rank's nodes lie in thin cells, or None if there are none.

    If MUMPS would have too many of the first space's nodes, only the thinnest cells count.
    """
    mesh, limit = spaces[0].mesh(), THIN
    lengths = cell_lengths(mesh)
    ratios = lengths.max(axis=1) / lengths.min(axis=1)
    while mesh.comm.allreduce(np.count_nonzero(ratios > limit)):
        order = np.arange(len(ratios))
        found = [Cells(space, order).count(ratios > limit) > 0.5 for space in spaces]
        if mesh.comm.allreduce(found[0].sum()) <= MAX_HANDED_OVER[mesh.topological_dimension]:
            return found
        limit *= 1.5
    return [None] * len(spaces)


def exact_on(chosen: Any, matrix: PETSc.Mat, solve: OnBlock, owner: ExitStack) -> OnBlock:
    """`solve`, with MUMPS on the chosen rows before it and after it."""
    numbers = np.flatnonzero(chosen) + matrix.getOwnershipRange()[0]
    rows = PETSc.IS().createGeneral(numbers.astype(PETSc.IntType), comm=matrix.comm)
    direct = owner.enter_context(closing(Cholesky(matrix.createSubMatrix(rows, rows))))

    def apply(loads: Array) -> Array:
        found = np.zeros_like(loads)
        found[chosen] = direct(loads[chosen])
        found += solve(loads - product(matrix, found))
        found[chosen] += direct((loads - product(matrix, found))[chosen])
        return found

    return apply
