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
from firedrake.petsc import PETSc
from slepc4py import SLEPc

from sminus.polynomials import Array
from sminus.solvers.common.mumps import factored
from sminus.solvers.common.parts import MAX_ITERATIONS, ArrayShell
from sminus.solvers.eigen.blocks import product
from sminus.solvers.eigen.lobpcg import PREFIX, ROUGH, SPARE, TOLERANCE
from sminus.solvers.eigen.pencil import STATIC, Pencil


class ShiftInvert(ExitStack):
    """Each method returns ascending eigenvalues and their fields, with no static ones."""

    def __init__(self, pencil: Pencil, monitor: Callable[[int, int], None] | None):
        super().__init__()
        self._pencil, self._monitor, self._factors = (
            pencil,
            monitor,
            self.enter_context(ExitStack()),
        )
        self._basis = pencil.noise(0)  # of the invariant subspace that has been found
        self.steps, self.seconds = 0, 0.0
        if pencil.has_complex:
            self._potentials = factored(pencil.laplacian(), f"{PREFIX}potential_", "definite")
            self.callback(self._potentials.destroy)
        self._kernel = (
            pencil.gradients + pencil.static if pencil.has_complex else self._below(STATIC)
        )

    def _below(self, shift: float) -> int:
        """The number of eigenvalues below the shift. Its factors stay, in place of the last."""
        self._factors.close()
        self._shift, matrix = shift, self._pencil.shifted(-shift)
        self._inverse = factored(matrix, PREFIX, "symmetric")
        factors = self._inverse.pc.getFactorMatrix()
        for each in (matrix, self._inverse, factors):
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
        values, fields = self._ritz_pairs(is_below)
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

    def _apply(self, values: Array) -> Array:
        """The operator, which is zero on the gradients."""
        pencil, (x, load) = self._pencil, self._vectors
        x.array[:] = np.where(pencil.walls, 0, values) / self._scale
        pencil.mass.mult(x, load)
        self._inverse.solve(load, x)
        if pencil.has_complex:  # (K - s M)^-1 M is -1 / s on them
            pencil.gradient.multTranspose(load, self._potential)
            self._potentials.solve(self._potential, self._potential)
            self._potential.scale(1 / self._shift)
            pencil.gradient.multAdd(self._potential, x, x)
        else:
            pencil.stiffness.mult(x, load)
            self._inverse.solve(load, x)
        return x.array_r * self._scale

    def _extend(self, count: int, is_below: bool) -> tuple[Array, Array]:
        """Add so many vectors to the basis.

        With the diagonal of M for an inner product, each step needs only one product with M.
        """
        pencil, mass = self._pencil, self._pencil.mass
        self._vectors, self._scale = mass.createVecs(), np.sqrt(mass.getDiagonal().array_r)
        self._potential: Any = pencil.gradient.createVecRight() if pencil.has_complex else None
        shell = ArrayShell(self._apply, self._apply)
        with ExitStack() as stack:

            def vector(values: Array) -> PETSc.Vec:
                stack.callback((made := mass.createVecRight()).destroy)
                made.array[:] = values
                return made

            operator = PETSc.Mat().createPython(mass.getSizes(), shell, comm=mass.comm)
            stack.callback(operator.destroy)
            stack.callback((eps := SLEPc.EPS().create(comm=mass.comm)).destroy)
            eps.setOptionsPrefix(PREFIX)
            eps.setOperators(operator)
            eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
            which = SLEPc.EPS.Which
            eps.setWhichEigenpairs(which.SMALLEST_REAL if is_below else which.LARGEST_MAGNITUDE)
            eps.setDimensions(count, ncv=2 * (count + SPARE))
            eps.setTolerances(ROUGH * TOLERANCE**0.5, MAX_ITERATIONS)
            eps.setDeflationSpace([vector(self._scale * column) for column in self._basis.T])
            noise = pencil.noise(1, self._basis.shape[1])[:, 0] / self._scale
            eps.setInitialSpace(vector(self._apply(noise)))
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
        return self._ritz_pairs(is_below)

    def _watch(self, eps: SLEPc.EPS, step: int, converged: int, *_: Any) -> None:
        self.steps += 1
        if self._monitor:
            self._monitor(self.steps, self._basis.shape[1] + converged)

    def _ritz_pairs(self, is_below: bool) -> tuple[Array, Array]:
        pencil, basis = self._pencil, self._basis
        if not basis.shape[1]:
            return np.zeros(0), basis
        small = (basis.T @ product(matrix, basis) for matrix in (pencil.stiffness, pencil.mass))
        values, turn = scipy.linalg.eigh(*map(pencil.space.comm.allreduce, small))
        is_zero = values < STATIC
        if pencil.has_complex:
            # Only so many can be static, so a resonance stays however low it is.
            is_zero[pencil.static :] = False
        return values[~is_zero], basis @ turn[:, ~is_zero]
