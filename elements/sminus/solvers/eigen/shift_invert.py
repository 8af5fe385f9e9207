"""SLEPc's Krylov-Schur on (K - s M)^-1 M, with a count of the eigenvalues that it must find.

By Sylvester's law of inertia, K - s M has a negative pivot for each eigenvalue below s. A Krylov
method may miss a copy of a multiple eigenvalue, so it runs again, deflated, until the count is met.
"""

from collections.abc import Callable
from contextlib import ExitStack
from math import e, inf
from time import perf_counter
from typing import Any

import firedrake as fd
import numpy as np
import scipy.linalg
from firedrake.assemble import get_assembler
from firedrake.petsc import PETSc
from mpi4py import MPI
from slepc4py import SLEPc

from sminus.polynomials import Array
from sminus.solvers.common.matrices import ROUND_OFF, row_numbers, without_zeros
from sminus.solvers.common.mumps import checked, factored
from sminus.solvers.common.parts import MAX_ITERATIONS, ArrayShell
from sminus.solvers.eigen.lobpcg import PREFIX, ROUGH, SPARE, TOLERANCE
from sminus.solvers.eigen.pencil import STATIC, Pencil


def _is_mostly_zero(matrix: PETSc.Mat) -> bool:
    """As on parallelepipeds, judged by some of this rank's rows."""
    start, stop = matrix.getOwnershipRange()
    rows = (np.abs(matrix.getRow(i)[1]) for i in range(start, stop, 1 + int((stop - start) ** 0.5)))
    return bool(sum(np.sign(ROUND_OFF * row.max() - row).sum() for row in rows) > 0)


class ShiftInvert(ExitStack):
    """Each method returns ascending eigenvalues and their fields, with no static ones."""

    def __init__(self, pencil: Pencil, monitor: Callable[[int, int], None] | None):
        super().__init__()
        self._pencil, self._monitor, self._factors = (
            pencil,
            monitor,
            self.enter_context(ExitStack()),
        )
        self._basis = np.zeros(
            (len(pencil.walls), 0)
        )  # of the invariant subspace that has been found
        self.steps, self.seconds = 0, 0.0
        # Only K - s M is assembled. A product with M is quicker by sum factorisation.
        self._weights = fd.Constant(0), fd.Constant(1)
        self._form = self._weights[0] * pencil.curls + self._weights[1] * pencil.values
        self._field, self._load = fd.Function(pencil.space), fd.Cofunction(pencil.space.dual())
        self._action = get_assembler(fd.action(self._form, self._field)).assemble
        self._scale = np.sqrt(fd.assemble(pencil.values, diagonal=True).dat.data_ro)
        if pencil.has_complex:
            self._potentials = checked(
                factored(pencil.laplacian(), f"{PREFIX}potential_", "definite")
            )
            self.callback(self._potentials.destroy)
            self._vectors = pencil.gradient.createVecs()
        self._kernel = (
            pencil.gradients + pencil.static if pencil.has_complex else self._below(STATIC)
        )

    def _below(self, shift: float) -> int:
        """The number of eigenvalues below the shift. Its factors stay, in place of the last."""
        self._factors.close()
        self._weigh(1, -shift)
        whole = fd.assemble(self._form).petscmat
        matrix = whole.createSubMatrix(*[row_numbers(whole, ~self._pencil.walls)] * 2)
        whole.destroy()
        if self._pencil.space.comm.allreduce(_is_mostly_zero(matrix), op=MPI.LOR):
            matrix, whole = without_zeros(matrix), matrix
            whole.destroy()
        self._shift, self._free = shift, matrix.createVecRight()
        self._factors.callback(matrix.destroy)
        masses = shift * self._scale[~self._pencil.walls] ** 2
        is_lost = np.abs(masses) < ROUND_OFF / ROUGH * np.abs(matrix.getDiagonal().array_r)
        if self._pencil.space.comm.allreduce(is_lost.sum()):
            raise fd.ConvergenceError(
                "round-off would spoil the count by inertia: grade the mesh less"
            )
        self._inverse = checked(factored(matrix, PREFIX, "symmetric"))
        factors = self._inverse.pc.getFactorMatrix()
        for each in (self._inverse, factors):
            self._factors.callback(each.destroy)
        return factors.getInertia()[0]

    def lowest(self, count: int) -> tuple[Array, Array]:
        """At least `count`. One factorisation serves both to count them and to find them."""
        low, high, shift = 0.0, inf, self._pencil.weyl(count + SPARE // 2)
        while not count <= (found := self._below(shift) - self._kernel) <= 2 * (count + SPARE):
            if found > count and shift - low < ROUGH**3 * shift:  # one cluster
                break
            low, high = (shift, high) if found < count else (low, shift)
            shift = 2 * low if high == inf else (low + high) / 2
            shift = high if high - low < ROUGH**3 * high else shift
        return self._all_within(0, shift, found, is_below=self._pencil.has_complex)

    def nearest(self, count: int, target: float) -> tuple[Array, Array]:
        """At least the `count` whose roots are nearest to that of the target."""
        shift = target * (1 + ROUGH**2 / e)  # the target may be an eigenvalue
        self._below(shift)
        values = np.zeros(0)
        while len(values) < count:
            values = self._extend(count - len(values), is_below=False)[0]
        reach = np.sort(np.abs(values**0.5 - target**0.5))[count - 1] + ROUGH**3 * target**0.5
        low, high = max(target**0.5 - reach, 0) ** 2, (target**0.5 + reach) ** 2
        found = self._below(high) - (self._below(low) if low else self._kernel)
        if np.count_nonzero((low < values) & (values < high)) < found:
            self._below(shift)
        return self._all_within(low, high, found, is_below=False)

    def _all_within(
        self, low: float, high: float, count: int, is_below: bool
    ) -> tuple[Array, Array]:
        values, fields = self._ritz_pairs()
        while (missing := count - np.count_nonzero(chosen := (low < values) & (values < high))) > 0:
            if len(values) > SPARE * (count + SPARE):
                break
            values, fields = self._extend(int(missing) + self._pencil.static * is_below, is_below)
        if missing or (is_below and self._basis.shape[1] > len(values) + self._pencil.static):
            raise fd.ConvergenceError(
                f"the count by inertia is {count}, and {count - missing} resonances were found. "
                "Round-off may mix them with fields that have no curl: grade the mesh less"
            )
        return values[chosen], fields[:, chosen]

    def _weigh(self, stiffness: float, mass: float) -> None:
        self._weights[0].assign(stiffness)
        self._weights[1].assign(mass)

    def _product(self, field: Array, stiffness: float, mass: float) -> Array:
        self._weigh(stiffness, mass)
        self._field.dat.data_wo[:] = field
        return np.where(self._pencil.walls, 0, self._action(tensor=self._load).dat.data_ro)

    def _solved(self, load: Array) -> Array:
        found, is_free = np.zeros_like(load), ~self._pencil.walls
        self._free.array[:] = load[is_free]
        self._inverse.solve(self._free, self._free)
        found[is_free] = self._free.array_r
        return found

    def _apply(self, values: Array) -> Array:
        """The operator, made zero on the gradients. (K - s M)^-1 M is -1 / s on them."""
        pencil = self._pencil
        found = self._solved(load := self._product(~pencil.walls * values / self._scale, 0, 1))
        if not pencil.has_complex:
            return self._solved(self._product(found, 1, 0)) * self._scale
        potential, field = self._vectors
        field.array[:] = load
        pencil.gradient.multTranspose(field, potential)
        self._potentials.solve(potential, potential)
        pencil.gradient.mult(potential, field)
        return (found + field.array_r / self._shift) * self._scale

    def _extend(self, count: int, is_below: bool) -> tuple[Array, Array]:
        """Add so many vectors to the basis.

        With the diagonal of M for an inner product, each step needs only one product with M.
        """
        comm, sizes = self._pencil.space.comm, (len(self._scale), None)
        shell = ArrayShell(self._apply, self._apply)
        with ExitStack() as stack:

            def vector(values: Array) -> PETSc.Vec:
                stack.callback((made := operator.createVecRight()).destroy)
                made.array[:] = values
                return made

            operator = PETSc.Mat().createPython((sizes, sizes), shell, comm=comm)
            stack.callback(operator.destroy)
            stack.callback((eps := SLEPc.EPS().create(comm=comm)).destroy)
            eps.setOptionsPrefix(PREFIX)
            eps.setOperators(operator)
            eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
            which = SLEPc.EPS.Which
            eps.setWhichEigenpairs(which.SMALLEST_REAL if is_below else which.LARGEST_MAGNITUDE)
            eps.setDimensions(count, ncv=2 * (count + SPARE))
            # The Schur vector of a late copy is far less accurate than its residual says.
            eps.setTolerances(TOLERANCE, MAX_ITERATIONS)
            eps.setDeflationSpace([vector(self._scale * column) for column in self._basis.T])
            random = np.random.default_rng([comm.rank, self._basis.shape[1]])
            eps.setInitialSpace(vector(self._apply(random.standard_normal(sizes[0]))))
            eps.setMonitor(self._watch)
            eps.setFromOptions()
            begun = perf_counter()
            eps.solve()
            self.seconds += perf_counter() - begun
            if not eps.getConverged():
                raise fd.ConvergenceError("SLEPc's iteration did not converge")
            new = eps.getInvariantSubspace()
            self._basis = np.column_stack([self._basis, *(v.array_r / self._scale for v in new)])
            for each in new:
                each.destroy()
        return self._ritz_pairs()

    def _watch(self, eps: SLEPc.EPS, step: int, converged: int, *_: Any) -> None:
        self.steps += 1
        if self._monitor:
            self._monitor(self.steps, self._basis.shape[1] + converged)

    def _ritz_pairs(self) -> tuple[Array, Array]:
        pencil, basis = self._pencil, self._basis
        if not basis.shape[1]:
            return np.zeros(0), basis
        small = ([self._product(x, *w) for x in basis.T] @ basis for w in ((1, 0), (0, 1)))
        values, turn = scipy.linalg.eigh(*map(pencil.space.comm.allreduce, small))
        is_zero = values < STATIC
        if pencil.has_complex:
            # Only so many can be static, so a resonance stays however low it is.
            is_zero[pencil.static :] = False
        return values[~is_zero], basis @ turn[:, ~is_zero]
