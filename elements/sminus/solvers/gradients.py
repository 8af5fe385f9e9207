"""Two ways to keep the gradients, which curl does not see, out of an eigensolver."""

from typing import Any

from firedrake.petsc import PETSc

from sminus.solvers.auxiliary import Sweep
from sminus.solvers.parts import Solve

# MUMPS's working space beyond its estimate, in percent. On many ranks the estimate can fall short.
MARGINS = (35, 200, 1000)
OUT_OF_SPACE = (-8, -9, -17, -20)


def _cholesky(matrix: PETSc.Mat) -> PETSc.KSP:
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    for margin in MARGINS:
        ksp = PETSc.KSP().create(comm=matrix.comm)
        ksp.setOperators(matrix)
        ksp.setType("preonly")
        ksp.setErrorIfNotConverged(True)
        ksp.pc.setType("cholesky")
        ksp.pc.setFactorSolverType("mumps")
        ksp.pc.setFactorSetUpSolverType()
        factors = ksp.pc.getFactorMatrix()
        factors.setMumpsIcntl(14, margin)
        try:
            ksp.setUp()
        except PETSc.Error:
            if factors.getMumpsInfog(1) not in OUT_OF_SPACE or margin == MARGINS[-1]:
                raise
            ksp.destroy()
        else:
            break
        finally:
            factors.destroy()  # our reference alone
    return ksp


class FilteredInverse:
    """(K + s M)^-1 K (K + s M)^-1: about K^-1 on the resonances, and zero on the gradients."""

    def __init__(self, stiffness: PETSc.Mat, mass: PETSc.Mat, shift: float):
        shifted = stiffness.copy()
        shifted.axpy(shift, mass, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        self._stiffness, self._ksp = stiffness, _cholesky(shifted)

    def release(self) -> None:
        """Free the factors now. In parallel, PETSc would keep them long after their last use."""
        self._ksp.destroy()

    def apply(self, pc: PETSc.PC, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._ksp.solve(b, x)
        self._ksp.solve(self._stiffness @ x, x)

    def matApply(self, pc: PETSc.PC, b: PETSc.Mat, x: PETSc.Mat) -> None:
        """MUMPS solves for a whole block in little more than the time of one vector."""
        # SLEPc pads the columns of its blocks, which PETSc's parallel MUMPS solve misreads.
        load, result = (PETSc.Mat().createDense(b.getSizes(), comm=b.comm).setUp() for _ in "bx")
        load.getDenseArray()[:] = b.getDenseArray(readonly=True)
        load.assemble()
        result.assemble()
        self._ksp.matSolve(load, result)
        second = self._stiffness.matMult(result)
        self._ksp.matSolve(second, result)
        x.getDenseArray()[:] = result.getDenseArray(readonly=True)
        for scratch in (load, second, result):
            scratch.destroy()


class Shell:
    def __init__(self, solve: Solve):
        self._solve = solve

    def apply(self, pc: PETSc.PC, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._solve(b, x)

    def matApply(self, pc: PETSc.PC, b: PETSc.Mat, x: PETSc.Mat) -> None:
        for j in range(b.getSize()[1]):
            self._solve(b.getDenseColumnVec(j, "r"), x.getDenseColumnVec(j, "w"))
            b.restoreDenseColumnVec(j, "r")
            x.restoreDenseColumnVec(j, "w")


class Penalised:
    """K + weight M G W G^T M, where G is the gradient and W approximates (G^T M G)^-1.

    The penalty vanishes on divergence-free fields, so the resonances are exact whatever W is.
    The matrices act on the `free` unknowns, and `vector_sweep` on all of them.
    """

    weight: float

    def __init__(
        self,
        stiffness: PETSc.Mat,
        mass: PETSc.Mat,
        free: PETSc.IS,
        gradient: PETSc.Mat,
        laplacian: PETSc.Mat,
        scalar_sweep: Solve,
        vector_sweep: Sweep,
    ):
        self._stiffness, self._mass, self._gradient = stiffness, mass, gradient
        self._scalar_sweep, self._vector_sweep = scalar_sweep, vector_sweep
        self._poisson = PETSc.KSP().create(comm=laplacian.comm)
        self._poisson.setOperators(laplacian)
        self._poisson.setType("cg")
        self._poisson.setTolerances(rtol=1e-3, max_it=20)
        self._poisson.getPC().setType("python")
        self._poisson.getPC().setPythonContext(Shell(scalar_sweep))
        self._load, self._potential = laplacian.createVecs()
        self._field, self._image = mass.createVecs()
        self._whole_load, self._whole_field = vector_sweep.matrix.createVecs()
        self._free = free.indices - self._whole_load.owner_range[0]

    def _gradient_part(self, load: PETSc.Vec, solve: Solve) -> PETSc.Vec:
        self._gradient.multTranspose(load, self._load)
        solve(self._load, self._potential)
        self._gradient.mult(self._potential, self._field)
        return self._field

    def mult(self, matrix: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._mass.mult(x, self._image)
        self._mass.mult(self._gradient_part(self._image, self._scalar_sweep), y)
        y.scale(self.weight)
        self._stiffness.multAdd(x, y, y)

    def precondition(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """Sweep, and swap the gradient part of the result for the one that the penalty asks."""
        self._whole_load.array[self._free] = b.array_r
        self._vector_sweep(self._whole_load, self._whole_field)
        x.array[:] = self._whole_field.array_r[self._free]
        self._mass.mult(x, self._image)
        self._image.axpy(-1 / self.weight, b)
        x.axpy(-1.0, self._gradient_part(self._image, self._poisson.solve))
