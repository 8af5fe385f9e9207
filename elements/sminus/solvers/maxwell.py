"""The lowest nonzero eigenvalues of (curl u, curl v) = lambda (u, v), by SLEPc.

LOBPCG iterates on a block of vectors, so it finds each eigenvalue as often as it occurs, which a
Krylov method does only by luck. Every gradient is an eigenvector for zero, and each of the two
preconditioners has its own way to keep those out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi
from time import perf_counter
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from slepc4py import SLEPc

from sminus.solvers.auxiliary import Sweep
from sminus.solvers.galerkin import galerkin
from sminus.solvers.gradients import FilteredInverse, Penalised, Shell
from sminus.solvers.spaces import diameter, free_dofs, inclusion, potential, without_zeros

MAX_COUNT = 100
SPARE = 10  # vectors in the block, which keep the last wanted cluster apart from the next one
TOLERANCE = 1e-7  # of the residual. The error of an eigenvalue is about its square.
SETTLED_TOLERANCE = 1e-3

Pairs = list[tuple[float, PETSc.Vec]]


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues in ascending order, each as often as its multiplicity, and their fields."""

    eigenvalues: list[float]
    modes: list[fd.Function]
    iterations: int  # of SLEPc's outer loop
    seconds: float  # spent in those iterations


def maxwell_eigenpairs(
    space: fd.FunctionSpace,
    bcs: Sequence[fd.DirichletBC],
    count: int = 20,
    *,
    solver: str = "direct",
    quadrature_degree: int | None = None,
) -> Spectrum:
    """The lowest `count` resonances of a cavity, or all of them if the space has fewer.

    :param space: an H(curl) space.
    :param bcs: the perfectly conducting walls.
    :param solver: the preconditioner: "direct" for MUMPS, or "iterative" for multigrid.
    :raises firedrake.ConvergenceError: if SLEPc does not converge.
    """
    if space.ufl_element().sobolev_space != ufl.HCurl:
        raise ValueError(f"the space must be H(curl), not {space.ufl_element()}")
    if not 1 <= count <= MAX_COUNT:
        raise ValueError(f"count must be from 1 to {MAX_COUNT}, not {count}")
    methods = {"direct": _Pencil.direct, "iterative": _Pencil.iterative}
    if solver not in methods:
        raise ValueError(f"unknown solver {solver!r}: use direct or iterative")
    pencil = _Pencil(space, bcs, quadrature_degree)
    # LOBPCG needs room for three blocks among the resonances, about half of the unknowns.
    small = pencil.mass.getSize()[0] <= 10 * (count + SPARE)
    pairs = pencil.dense() if small else methods[solver](pencil, count)
    pairs = sorted(pairs, key=lambda pair: pair[0])[:count]
    modes = [fd.Function(space) for _ in pairs]
    for mode, (_, vector) in zip(modes, pairs, strict=True):
        with mode.dat.vec as whole:
            whole.array[pencil.free.indices - whole.owner_range[0]] = vector.array_r
            whole.scale(pencil.field_unit)
    values = [value * pencil.value_unit for value, _ in pairs]
    return Spectrum(values, modes, pencil.iterations, pencil.seconds)


class _Watch:
    """On a strongly graded mesh, round-off keeps the residual above the tolerance for ever.

    The Ritz values fall at every step until they are exact, so accept them once they settle.
    Further steps would let gradients in, which shows as a collapse after they had slowed down.
    """

    def __init__(self, count: int, settled: float):
        self._count, self._settled = count, settled
        self._total, self._fall, self._collapsed = np.inf, np.inf, False

    def monitor(self, eps: SLEPc.EPS, step: int, converged: int, values: Any, errors: Any) -> None:
        total = np.real(values[: self._count]).sum()
        fall = (self._total - total) / abs(total)
        self._collapsed = self._fall < 1e-5 and fall > 1e-2
        if fall < self._settled:
            eps.setTolerances(SETTLED_TOLERANCE)
        self._total, self._fall = total, fall

    def stop(self, eps: SLEPc.EPS, step: int, limit: int, converged: int, wanted: int) -> int:
        reason = SLEPc.EPS.ConvergedReason
        if self._collapsed or step >= limit:
            return reason.DIVERGED_ITS
        return reason.CONVERGED_TOL if converged >= wanted else reason.CONVERGED_ITERATING


class _Pencil:
    """The stiffness and mass matrices without their boundary rows, so with no boundary modes.

    They are those of the domain scaled to the diameter pi, so nothing here depends on the units,
    and on a convex domain no resonance is below 1.
    """

    def __init__(self, space: fd.FunctionSpace, bcs: Sequence[fd.DirichletBC], degree: int | None):
        self.space, self.bcs = space, list(bcs)
        self.iterations, self.seconds = 0, 0.0
        length, dim = diameter(space.mesh()) / pi, space.mesh().topological_dimension
        self.value_unit, self.field_unit = length**-2, length ** (1 - dim / 2)
        u, v, dx = fd.TrialFunction(space), fd.TestFunction(space), fd.dx(degree=degree)
        curls = fd.Constant(length ** (4 - dim)) * fd.inner(fd.curl(u), fd.curl(v)) * dx
        values = fd.Constant(length ** (2 - dim)) * fd.inner(u, v) * dx
        dense = fd.assemble(curls, bcs=self.bcs)
        self.whole_stiffness = without_zeros(dense.petscmat)
        self.whole_mass = without_zeros(fd.assemble(values, bcs=self.bcs, tensor=dense).petscmat)
        dense.petscmat.destroy()
        self.free = free_dofs(space, self.bcs)
        self.stiffness = self.whole_stiffness.createSubMatrix(self.free, self.free)
        self.mass = self.whole_mass.createSubMatrix(self.free, self.free)

    def _eps(self, kind: str, operator: PETSc.Mat) -> SLEPc.EPS:
        eps = SLEPc.EPS().create(comm=self.mass.comm)
        eps.setOperators(operator, self.mass)
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setType(kind)
        eps.setTolerances(TOLERANCE, 500)
        return eps

    def _solve(self, eps: SLEPc.EPS) -> Pairs:
        """The converged pairs, less those whose Rayleigh quotient shows them to be curl-free."""
        eps.setUp()
        start = perf_counter()
        try:
            eps.solve()
        except (PETSc.Error, SystemError) as error:
            raise fd.ConvergenceError("SLEPc's iteration broke down") from error
        self.seconds += perf_counter() - start
        self.iterations += eps.getIterationNumber()
        if eps.getConvergedReason() <= 0:
            raise fd.ConvergenceError(
                f"SLEPc found {eps.getConverged()} of {eps.getDimensions()[0]} eigenvalues "
                f"in {eps.getIterationNumber()} iterations"
            )
        pairs, image = [], self.mass.createVecLeft()
        for i in range(eps.getConverged()):
            vector = self.mass.createVecRight()
            eps.getEigenvector(i, vector)
            self.mass.mult(vector, image)
            vector.scale(image.dot(vector).real ** -0.5)
            self.stiffness.mult(vector, image)
            pairs.append((image.dot(vector).real, vector))
        return [pair for pair in pairs if pair[0] > 1e-5]

    def dense(self) -> Pairs:
        if self.mass.getSize()[0] == 0:
            return []
        return self._solve(self._eps("lapack", self.stiffness))

    def _lobpcg(
        self, operator: PETSc.Mat, count: int, preconditioner: Any, settled: float = 1e-10
    ) -> SLEPc.EPS:
        eps = self._eps("lobpcg", operator)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
        block = count + SPARE
        eps.setLOBPCGBlockSize(block)
        eps.setLOBPCGRestart(1.0)
        eps.setLOBPCGLocking(False)
        eps.setDimensions(count, ncv=4 * block, mpd=3 * block)
        # A block at a time. Column by column takes most of the messages of a parallel run.
        eps.getBV().setOrthogonalization(block=SLEPc.BV.OrthogBlockType.CHOL)
        watch = _Watch(count, settled)
        eps.setMonitor(watch.monitor)
        eps.setStoppingTest(watch.stop)
        eps.getST().setPreconditionerMat(self.mass)
        eps.getST().getKSP().setType("preonly")
        pc = eps.getST().getKSP().getPC()
        pc.setType("python")
        pc.setPythonContext(preconditioner)

        # Preconditioned noise is smooth, and free of gradients.
        sizes = self.mass.getSizes()[0], (None, block)
        noise = PETSc.Mat().createDense(sizes, comm=self.mass.comm).setUp()
        local = noise.getDenseArray()
        local[:] = np.random.default_rng(self.space.comm.rank).standard_normal(local.shape)
        noise.assemble()
        preconditioner.matApply(pc, self.mass.matMult(noise), noise)
        eps.setInitialSpace([noise.getColumnVector(j) for j in range(block)])
        return eps

    def direct(self, count: int) -> Pairs:
        """Start without gradients, and use a preconditioner that never brings any in."""
        inverse = FilteredInverse(self.stiffness, self.mass, 1.0)
        try:
            found = self._solve(self._lobpcg(self.stiffness, count, inverse))
        except fd.ConvergenceError:
            # The matrices are too ill-conditioned for full accuracy: stop at what they allow.
            found = self._solve(self._lobpcg(self.stiffness, count, inverse, settled=1e-6))
        finally:
            inverse.release()
        if len(found) < count:
            raise fd.ConvergenceError("round-off let gradients into LOBPCG: grade the mesh less")
        return found

    def iterative(self, count: int) -> Pairs:
        """An inexact preconditioner lets gradients in, so a penalty lifts their eigenvalues.

        Harmonic fields escape it. The operator is shifted, so that they converge like any other.
        """
        scalars, grad = potential(self.space)  # type: ignore[misc]
        gradient, scalar_bcs = inclusion(scalars, self.space, self.bcs, grad)
        laplacian = galerkin(self.whole_mass, gradient)
        shifted = self.whole_stiffness.copy()
        shifted.axpy(1.0, self.whole_mass, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        penalised = Penalised(
            shifted.createSubMatrix(self.free, self.free),
            self.mass,
            self.free,
            gradient.createSubMatrix(self.free),
            laplacian,
            Sweep(laplacian, scalars, scalar_bcs, "maxwell_potential_"),
            Sweep(shifted, self.space, self.bcs, "maxwell_"),
        )
        operator = PETSc.Mat().createPython(self.mass.getSizes(), penalised, comm=self.mass.comm)
        wanted = count
        while wanted <= 2 * MAX_COUNT:
            penalised.weight = 6 * (wanted + 10)
            eps = self._lobpcg(operator, wanted, Shell(penalised.precondition))
            if len(found := self._solve(eps)) >= count:
                return found
            wanted += count - len(found)  # static fields, or gradients lifted too little
        raise fd.ConvergenceError("LOBPCG found mostly curl-free fields: use the direct solver")
