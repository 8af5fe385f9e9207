"""SLEPc's Krylov-Schur on T = (K - s M)^-1 K, with a count of the eigenvalues that it must find.

An eigenvalue lambda becomes lambda / (lambda - s). So the resonances below s are the negative end
of T's spectrum, and those just above s are its positive end. Fields with no curl lie between, at 0.

By Sylvester's law of inertia, K - s M has a negative pivot for each eigenvalue below s. A Krylov
method may miss a copy of a multiple eigenvalue, so it runs again, deflated, until the count is met.
"""

from contextlib import ExitStack
from math import e, inf

import firedrake as fd
import numpy as np
import scipy.linalg
from firedrake.petsc import PETSc
from mpi4py import MPI
from slepc4py import SLEPc

from sminus.polynomials import Array
from sminus.solvers.common.matrices import ROUND_OFF, row_numbers
from sminus.solvers.common.mumps import checked, factored
from sminus.solvers.common.parts import MAX_ITERATIONS, ArrayShell
from sminus.solvers.common.spaces import action_of
from sminus.solvers.eigen.blocks import product
from sminus.solvers.eigen.lobpcg import PREFIX, ROUGH, SPARE, TOLERANCE, Progress
from sminus.solvers.eigen.pencil import STATIC, Pencil


class ShiftInvert(ExitStack):
    """The direct eigensolver. Its vectors have the free unknowns, and it assembles only K - s M."""

    def __init__(self, pencil: Pencil, progress: Progress):
        super().__init__()
        self._pencil, self._progress, self._comm = pencil, progress, pencil.space.comm
        self._is_free, self._factors = ~pencil.walls, self.enter_context(ExitStack())
        self._action, self._field = action_of(pencil.values), np.zeros(len(pencil.walls))
        self._scale = np.sqrt(fd.assemble(pencil.values, diagonal=True).dat.data_ro[self._is_free])
        # The invariant subspace that has been found, and the eigenvalues in it.
        self._basis, self._values = np.zeros((len(self._scale), 0)), np.zeros(0)
        self._kernel = 0
        self._kernel = pencil.zeros if pencil.has_complex else self._below(STATIC)

    def lowest(self, count: int) -> tuple[Array, Array]:
        """Find the `count` lowest eigenpairs, or more. One factorisation counts and finds them."""
        low, high, shift = 0.0, inf, self._pencil.weyl(count + SPARE // 2)
        while not count <= (below := self._below(shift)) <= 2 * (count + SPARE):
            if below > count and shift - low < ROUGH**3 * shift:  # one cluster
                break
            low, high = (shift, high) if below < count else (low, shift)
            shift = 2 * low if high == inf else (low + high) / 2
            shift = high if high - low < ROUGH**3 * high else shift
        self._complete(0, below)
        return self._between(0, shift)

    def nearest(self, count: int, target: float) -> tuple[Array, Array]:
        """Find the `count` eigenpairs, or more, whose roots are nearest to that of the target."""
        shift = target * (1 + ROUGH**2 / e)  # the target may be an eigenvalue
        if not (below := self._below(shift)):
            return self.lowest(count)
        above = self._comm.allreduce(len(self._scale)) - self._kernel - below
        self._complete(0, min(count, below), is_whole=False)
        self._complete(inf, min(count, above), is_whole=False)
        reach = np.sort(np.abs(self._values**0.5 - target**0.5))[count - 1] + ROUGH**2 * target**0.5
        ends = max(target**0.5 - reach, 0) ** 2, (target**0.5 + reach) ** 2
        for end, expected in [(end, abs((end and self._below(end)) - below)) for end in ends]:
            if self._count(end, shift) != expected:
                self._below(shift)
                self._complete(end, expected)
        return self._between(*ends)

    def _below(self, shift: float) -> int:
        """The number of resonances below the shift. Its factors stay, in place of the last."""
        self._factors.close()
        # Its zero entries stay: without each cell's dense block, MUMPS orders it slower or worse.
        whole = fd.assemble(self._pencil.curls - fd.Constant(shift) * self._pencil.values).petscmat
        matrix = whole.createSubMatrix(*[row_numbers(whole, self._is_free)] * 2)
        whole.destroy()
        self._shift, self._matrix, self._vectors = shift, matrix, matrix.createVecs()
        self._factors.callback(matrix.destroy)
        largest = np.abs(matrix.getDiagonal().array_r / self._scale**2).max(initial=0)
        self._noise = ROUND_OFF / ROUGH * self._comm.allreduce(largest, op=MPI.MAX)
        self._check(shift)
        self._inverse = checked(factored(matrix, PREFIX, "symmetric"))
        factors = self._inverse.pc.getFactorMatrix()
        for each in (self._inverse, factors):
            self._factors.callback(each.destroy)
        return factors.getInertia()[0] - self._kernel

    def _check(self, value: float) -> None:
        """Round-off spreads the zero eigenvalues, and `value` must be clear of them."""
        if not value > self._noise:
            raise fd.ConvergenceError(
                "round-off would spoil the count by inertia: grade the mesh less"
            )

    def _count(self, *ends: float) -> int:
        return int(((min(ends) < self._values) & (self._values < max(ends))).sum())

    def _complete(self, end: float, count: int, is_whole: bool = True) -> None:
        """Find so many eigenvalues between the shift and `end`: all of them, if `is_whole`."""
        while (missing := count - (known := self._count(end, self._shift))) > 0:
            self._extend(missing, is_below=end < self._shift)
            if self._count(end, self._shift) == known:
                break
        if missing > 0 or (missing and is_whole):
            raise fd.ConvergenceError(f"the inertia counts {count} resonances, not {known}")

    def _between(self, low: float, high: float) -> tuple[Array, Array]:
        chosen = (low < self._values) & (self._values < high)
        fields = np.zeros((len(self._is_free), chosen.sum()))
        fields[self._is_free] = self._basis[:, chosen]
        return self._values[chosen], fields

    def _mass(self, values: Array) -> Array:
        self._field[self._is_free] = values
        return self._action(self._field)[self._is_free]

    def _apply(self, values: Array) -> Array:
        """T = I + s (K - s M)^-1 M, on unknowns that are scaled by the diagonal of M.

        With that diagonal for an inner product, each step needs only one product with M.
        """
        solution, load = self._vectors
        load.array[:] = self._mass(values / self._scale)
        self._inverse.solve(load, solution)
        return values + self._shift * self._scale * solution.array_r

    def _extend(self, count: int, is_below: bool) -> None:
        """Add at least so many eigenvectors from one end of T's spectrum to the basis."""
        comm, sizes = self._comm, (len(self._scale), None)
        with ExitStack() as stack:

            def vector(values: Array) -> PETSc.Vec:
                stack.callback((made := operator.createVecRight()).destroy)
                made.array[:] = values
                return made

            shell = ArrayShell(self._apply, self._apply)
            operator = PETSc.Mat().createPython((sizes, sizes), shell, comm=comm)
            stack.callback(operator.destroy)
            stack.callback((eps := SLEPc.EPS().create(comm=comm)).destroy)
            eps.setOperators(operator)
            eps.setType("krylovschur")
            eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
            which = SLEPc.EPS.Which
            eps.setWhichEigenpairs(which.SMALLEST_REAL if is_below else which.LARGEST_REAL)
            eps.setDimensions(count, ncv=3 * (count + SPARE))
            eps.setKrylovSchurRestart(0.9)  # SLEPc's most, since it stops only at a restart
            # The Schur vector of a late copy is far less accurate than its residual says.
            eps.setTolerances(TOLERANCE, MAX_ITERATIONS)
            eps.setDeflationSpace([vector(self._scale * column) for column in self._basis.T])
            random = np.random.default_rng([comm.rank, len(self._values)])
            eps.setInitialSpace(vector(self._apply(random.standard_normal(sizes[0]))))
            self._progress.follow(eps, len(self._values))
            self._progress.solve(eps)
            for each in (new := eps.getInvariantSubspace()):
                stack.callback(each.destroy)
            basis = np.column_stack([self._basis, *(v.array_r / self._scale for v in new[:count])])
        images = product(self._matrix, basis).T, [self._mass(column) for column in basis.T]
        values, turn = scipy.linalg.eigh(*(comm.allreduce(each @ basis) for each in images))
        self._basis, self._values = basis @ turn, values + self._shift
        self._check(self._values[0])
