"""A linear system, and the size of each of its rows in that row's own units."""

from collections.abc import Sequence
from contextlib import ExitStack
from itertools import accumulate, pairwise

import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI

from sminus.polynomials import Array

PROBES = 3


def diagonal_of(matrix: PETSc.Mat) -> Array:
    """In absolute value. It is zero for an operator that has none to give."""
    try:
        diagonal = matrix.getDiagonal()
    except PETSc.Error:
        return np.zeros(matrix.getLocalSize()[0])
    values = np.abs(diagonal.array_r)
    diagonal.destroy()
    return values


class System(ExitStack):
    """A x = b, or its transpose. Its vectors last until it is closed.

    :param blocks: the number of this rank's unknowns in each field.
    """

    def __init__(
        self,
        matrix: PETSc.Mat,
        diagonal: Array,
        b: PETSc.Vec,
        blocks: Sequence[int],
        *,
        is_transposed: bool,
        is_definite: bool,
    ):
        super().__init__()
        self.matrix, self.diagonal, self.b = matrix, diagonal, b
        self.is_transposed, self.is_definite = is_transposed, is_definite
        self.multiply = matrix.multTranspose if is_transposed else matrix.mult
        self.comm = matrix.comm.tompi4py()
        self._blocks = [slice(*ends) for ends in pairwise([0, *accumulate(blocks)])]
        if is_definite and (kernel := matrix.getNullSpace()).handle:
            self.b = self.copy(b)
            kernel.remove(self.b)  # of a symmetric problem, no solution can match that part
        self.residual = self.copy(self.b)

    def copy(self, vector: PETSc.Vec) -> PETSc.Vec:
        self.callback((made := vector.copy()).destroy)
        return made

    def measure(self, x: PETSc.Vec) -> float:
        """Set `residual`, and return its plain norm."""
        self.multiply(x, self.residual)
        self.residual.aypx(-1.0, self.b)
        return self.residual.norm()

    def largest(self, values: Array) -> Array:
        """In each block."""
        found = np.array([np.abs(values[block]).max(initial=0.0) for block in self._blocks])
        self.comm.Allreduce(MPI.IN_PLACE, found, op=MPI.MAX)
        return found

    def norm(self, vector: PETSc.Vec, sizes: Array) -> float:
        with np.errstate(over="ignore"):
            return float(self.comm.allreduce(np.linalg.norm(vector.array_r / sizes) ** 2) ** 0.5)

    def noise(self, x: PETSc.Vec) -> Array:
        """The round-off in each row of A x. With no matrix, it may far exceed ε |A| |x|."""
        probe, image, images = x.duplicate(), x.duplicate(), []
        for factor in np.linspace(1, 1.9, 1 + PROBES):
            probe.array[:] = factor * x.array_r
            self.multiply(probe, image)
            images.append(image.array_r / factor)
        probe.destroy()
        image.destroy()
        return np.abs(np.subtract(images[1:], images[0])).sum(axis=0)

    def row_sizes(self, x: Array) -> Array:
        """About |A| |x| + |b|, as in Oettli and Prager (Numer. Math. 6, 1964), by products alone.

        An unknown that happens to vanish counts as much as its block does. That is taken in three
        ways, of which one stays the same if rows are scaled, one if columns are, and one if both.
        """
        sizes, work = np.abs(x), np.sqrt(self.diagonal)
        largest = [self.largest(weights * x) for weights in (1, work, self.diagonal)]
        for block, plain, by_root, by_whole in zip(self._blocks, *largest, strict=True):
            with np.errstate(all="ignore"):
                root = work[block]
                floor = np.fmin(by_root or np.inf, (by_whole or np.inf) / root) / root
            sizes[block] += np.fmin(plain, floor, out=floor)
        work[:] = 0
        if not self.is_definite:  # then the diagonal may be a small part of a row, or none
            probe, image = self.b.duplicate(), self.b.duplicate()
            random = np.random.default_rng(self.comm.rank)
            for _ in range(PROBES):
                probe.array[:] = sizes * random.uniform(-1, 1, len(sizes))
                self.multiply(probe, image)
                work += np.abs(image.array_r)
            probe.destroy()
            image.destroy()
        sizes *= self.diagonal
        sizes += work
        sizes += np.abs(self.b.array_r, out=work)
        return sizes.clip(min=np.finfo(float).tiny ** 0.5, out=sizes)
