"""The lowest nonzero eigenvalues of (curl u, curl v) = lambda (u, v), by SLEPc.

Every gradient is an eigenvector for zero, and those are about a third of the space. A Krylov
method also sees each eigenvalue once, whatever its multiplicity. Both need care.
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
from mpi4py import MPI
from slepc4py import SLEPc

from sminus.solvers.auxiliary import Solve, Sweep, galerkin
from sminus.solvers.spaces import free_dofs, inclusion, potential, without_zeros

MAX_COUNT = 100
DENSE_LIMIT = 400  # unknowns. Below it, a subspace method would run out of room.
TOLERANCE = 1e-7  # of the residual. The error of an eigenvalue is about its square.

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
    :param solver: "direct" for Krylov-Schur on a MUMPS factorisation, or "iterative" for LOBPCG.
    :raises firedrake.ConvergenceError: if SLEPc does not converge.
    """
    if space.ufl_element().sobolev_space != ufl.HCurl:
        raise ValueError(f"the space must be H(curl), not {space.ufl_element()}")
    if not 1 <= count <= MAX_COUNT:
        raise ValueError(f"count must be from 1 to {MAX_COUNT}, not {count}")
    methods = {"direct": _Pencil.krylov_schur, "iterative": _Pencil.lobpcg}
    if solver not in methods:
        raise ValueError(f"unknown solver {solver!r}: use direct or iterative")
    pencil = _Pencil(space, bcs, quadrature_degree)
    small = pencil.mass.getSize()[0] <= DENSE_LIMIT
    pairs = pencil.dense() if small else methods[solver](pencil, count)
    pairs = sorted(pairs, key=lambda pair: pair[0])[:count]
    modes = [fd.Function(space) for _ in pairs]
    for mode, (_, vector) in zip(modes, pairs, strict=True):
        with mode.dat.vec as whole:
            whole.array[pencil.free.indices - whole.owner_range[0]] = vector.array_r
    return Spectrum([value for value, _ in pairs], modes, pencil.iterations, pencil.seconds)


class _Pencil:
    """The stiffness and mass matrices without their boundary rows, so with no boundary modes."""

    def __init__(self, space: fd.FunctionSpace, bcs: Sequence[fd.DirichletBC], degree: int | None):
        self.space, self.bcs = space, list(bcs)
        self.iterations, self.seconds = 0, 0.0
        u, v, dx = fd.TrialFunction(space), fd.TestFunction(space), fd.dx(degree=degree)
        self.whole_stiffness, self.whole_mass = (
            without_zeros(fd.assemble(fd.inner(a, b) * dx, bcs=self.bcs).petscmat)
            for a, b in ((fd.curl(u), fd.curl(v)), (u, v))
        )
        self.free = free_dofs(space, self.bcs)
        self.stiffness = self.whole_stiffness.createSubMatrix(self.free, self.free)
        self.mass = self.whole_mass.createSubMatrix(self.free, self.free)
        self.scalars, self.grad = potential(space)  # type: ignore[misc]

        # On a convex domain, no resonance is below (pi / diameter)^2.
        x = space.mesh().coordinates.dat.data_ro.real
        ends = np.array([x.max(axis=0, initial=-np.inf), (-x).max(axis=0, initial=-np.inf)])
        space.comm.Allreduce(MPI.IN_PLACE, ends, op=MPI.MAX)
        self.scale = pi**2 / float(np.sum(ends.sum(axis=0) ** 2))

    def _eps(self, kind: str, operator: PETSc.Mat) -> SLEPc.EPS:
        eps = SLEPc.EPS().create(comm=self.mass.comm)
        eps.setOperators(operator, self.mass)
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setType(kind)
        eps.setTolerances(TOLERANCE, 2000)
        return eps

    def _solve(self, eps: SLEPc.EPS) -> Pairs:
        """The converged pairs, less those whose Rayleigh quotient shows them to be curl-free."""
        eps.setUp()
        start = perf_counter()
        eps.solve()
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
        return [pair for pair in pairs if pair[0] > 1e-5 * self.scale]

    def dense(self) -> Pairs:
        if self.mass.getSize()[0] == 0:
            return []
        return self._solve(self._eps("lapack", self.stiffness))

    def krylov_schur(self, count: int) -> Pairs:
        eps = self._shift_and_invert()
        found: Pairs = []
        # Each pass starts afresh, orthogonal to all that is known, until it has nothing to add.
        generator = np.random.default_rng(self.space.comm.rank)
        start, last = self.mass.createVecRight(), np.inf
        while True:
            start.array[:] = generator.standard_normal(start.local_size)
            eps.setInitialSpace(start)
            eps.setDeflationSpace([vector for _, vector in found])
            missing = max(1, count - len(found))
            eps.setDimensions(missing, ncv=missing + 20, mpd=missing + 20)
            new = self._solve(eps)
            if all(value > last * (1 - 1e-9) for value, _ in new):
                return found
            found += new
            if len(found) >= count:
                last = sorted(value for value, _ in found)[count - 1]

    def _shift_and_invert(self) -> SLEPc.EPS:
        """A solver for the eigenvalues above a shift, with only zeros below it."""
        scalar_bcs = [fd.DirichletBC(self.scalars, 0, bc.sub_domain) for bc in self.bcs]
        gradients = free_dofs(self.scalars, scalar_bcs).getSize() - (not self.bcs)
        # If more than the gradients lie below, those are low resonances or static fields.
        for shift in self.scale * np.array([1, 1e-2, 1e-4]):
            eps = self._eps("krylovschur", self.stiffness)
            eps.setPurify(False)
            eps.setTarget(shift)
            eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
            eps.getRG().setType(SLEPc.RG.Type.INTERVAL)
            eps.getRG().setIntervalEndpoints(shift, PETSc.INFINITY, -1, 1)
            st = eps.getST()
            st.setType(SLEPc.ST.Type.SINVERT)
            st.setShift(shift)
            st.setMatrices([self.stiffness, self.mass])
            pc = st.getKSP().getPC()
            pc.setType("cholesky")
            pc.setFactorSolverType("mumps")
            st.getOperator()
            pc.setFactorSetUpSolverType()
            factor = pc.getFactorMatrix()
            factor.setMumpsIcntl(13, 1)  # needed for the inertia
            factor.setMumpsIcntl(14, 100)
            st.restoreOperator(st.getOperator())
            eps.setUp()
            if factor.getMumpsInfog(12) <= gradients:  # the number of negative pivots
                break
        return eps

    def lobpcg(self, count: int) -> Pairs:
        """A block method, so multiplicity comes by itself. A penalty lifts the gradients."""
        gradient, scalar_bcs = inclusion(self.scalars, self.space, self.bcs, self.grad)
        laplacian = galerkin(self.whole_mass, gradient)
        shifted = self.whole_stiffness.copy()
        shifted.axpy(self.scale, self.whole_mass, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        penalised = _Penalised(
            self,
            gradient.createSubMatrix(self.free),
            laplacian,
            Sweep(laplacian, self.scalars, scalar_bcs, "maxwell_potential_"),
            Sweep(shifted, self.space, self.bcs, "maxwell_"),
        )
        operator = PETSc.Mat().createPython(self.mass.getSizes(), penalised, comm=self.mass.comm)
        wanted = count
        while wanted <= 2 * MAX_COUNT:
            penalised.weight = self.scale * 20 * (wanted + 10)
            eps = self._eps("lobpcg", operator)
            eps.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
            eps.setDimensions(wanted)
            eps.setLOBPCGBlockSize(wanted + 4)
            eps.setTolerances(10 * TOLERANCE, 500)
            pc = eps.getST().getKSP().getPC()
            eps.getST().setPreconditionerMat(self.mass)
            pc.setType("python")
            pc.setPythonContext(_Shell(penalised.precondition))
            if len(found := self._solve(eps)) >= count:
                return found
            wanted += count - len(found)  # static fields, or gradients lifted too little
        raise fd.ConvergenceError("LOBPCG found mostly curl-free fields: use the direct solver")


class _Shell:
    def __init__(self, solve: Solve):
        self._solve = solve

    def apply(self, pc: PETSc.PC, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._solve(b, x)


class _Penalised:
    """K + weight M G W G^T M, where G is the gradient and W approximates (G^T M G)^-1.

    The penalty vanishes on divergence-free fields, so the resonances are exact whatever W is.
    """

    weight: float

    def __init__(
        self,
        pencil: _Pencil,
        gradient: PETSc.Mat,
        laplacian: PETSc.Mat,
        scalar_sweep: Solve,
        vector_sweep: Solve,
    ):
        self._pencil, self._gradient = pencil, gradient
        self._scalar_sweep, self._vector_sweep = scalar_sweep, vector_sweep
        self._poisson = PETSc.KSP().create(comm=laplacian.comm)
        self._poisson.setOperators(laplacian)
        self._poisson.setType("cg")
        self._poisson.setTolerances(rtol=1e-2, max_it=20)
        self._poisson.getPC().setType("python")
        self._poisson.getPC().setPythonContext(_Shell(scalar_sweep))
        self._load, self._potential = laplacian.createVecs()
        self._field, self._image = pencil.mass.createVecs()
        self._whole_load, self._whole_field = pencil.whole_mass.createVecs()
        self._free = pencil.free.indices - self._whole_load.owner_range[0]

    def _gradient_part(self, load: PETSc.Vec, solve: Solve) -> PETSc.Vec:
        self._gradient.multTranspose(load, self._load)
        solve(self._load, self._potential)
        self._gradient.mult(self._potential, self._field)
        return self._field

    def mult(self, matrix: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._pencil.mass.mult(x, self._image)
        self._pencil.mass.mult(self._gradient_part(self._image, self._scalar_sweep), y)
        y.scale(self.weight)
        self._pencil.stiffness.multAdd(x, y, y)

    def precondition(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """Sweep, and swap the gradient part of the result for the one that the penalty asks."""
        self._whole_load.array[self._free] = b.array_r
        self._vector_sweep(self._whole_load, self._whole_field)
        x.array[:] = self._whole_field.array_r[self._free]
        self._pencil.mass.mult(x, self._image)
        self._image.axpy(-1 / self.weight, b)
        x.axpy(-1.0, self._gradient_part(self._image, self._poisson.solve))
