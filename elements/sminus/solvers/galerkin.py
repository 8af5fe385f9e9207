"""The operator on a subspace, some of whose functions may be held or have no energy."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from sminus.polynomials import Array
from sminus.solvers.spaces import without_zeros

# An energy that is this small beside its terms is lost in their round-off.
LOST = 1e-11


def _squares(transfer: PETSc.Mat, *weights: Any) -> list[Array]:
    """For each weight w, the sum over i of w_i P_ij^2."""
    starts, columns, values = transfer.getValuesCSR()
    squared = PETSc.Mat().createAIJ(
        transfer.getSizes(), csr=(starts, columns, np.abs(values) ** 2), comm=transfer.comm
    )
    (sums, given), found = squared.createVecs(), []
    for weight in weights:
        given.array[:] = weight
        squared.multTranspose(given, sums)
        found.append(sums.array_r.real.copy())
    squared.destroy()
    return found


def _scale(matrix: PETSc.Mat, rows: Any, columns: Any) -> PETSc.Mat:
    right, left = matrix.createVecs()
    left.array[:], right.array[:] = rows, columns
    matrix.diagonalScale(left, right)
    return matrix


def without_rows(transfer: PETSc.Mat, rows: Any) -> PETSc.Mat:
    """Make these rows zero, in place."""
    return _scale(transfer, ~rows, 1)


def clear_of(transfer: PETSc.Mat, rows: Any) -> PETSc.Mat:
    """Make each column zero that has a part in these rows, in place."""
    part, whole = _squares(transfer, rows, 1)
    return _scale(transfer, ~rows, part <= 1e-18 * whole)


def galerkin(matrix: PETSc.Mat, transfer: PETSc.Mat, shift: float = 0.0) -> PETSc.Mat:
    """P^T A P. A column of P that has no energy is made zero, and gets a row of the identity.

    :param shift: of the diagonal, relative to itself. With one, it also rises above its round-off.
    """
    product = matrix.ptap(transfer)
    (terms,), diagonal = (
        _squares(transfer, np.abs(matrix.getDiagonal().array_r)),
        product.getDiagonal(),
    )
    own = diagonal.array
    is_kept = np.abs(own) > LOST * terms
    result = without_zeros(_scale(product, is_kept, is_kept))
    product.destroy()
    _scale(transfer, 1, is_kept)
    own[:] = np.where(is_kept, shift * own + bool(shift) * LOST / 10 * terms * np.sign(own), 1)
    added = PETSc.Mat().createAIJ(result.getSizes(), nnz=(1, 0), comm=result.comm)
    added.setDiagonal(diagonal)
    result.axpy(1.0, added, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    result.setBlockSize(transfer.getBlockSizes()[1])
    return result
