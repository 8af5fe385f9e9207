"""PETSc's operators on a block of vectors, which is an array with this rank's rows."""

from collections.abc import Callable

import numpy as np
from firedrake.petsc import PETSc

from sminus.polynomials import Array
from sminus.solvers.parts import Solve

OnBlock = Callable[[Array], Array]

# MUMPS's working space beyond its estimate, in percent. On many ranks the estimate can fall short.
MARGINS = (35, 200, 1000)
OUT_OF_SPACE = (-8, -9, -17, -20)


def _dense(block: Array, comm: PETSc.Comm) -> PETSc.Mat:
    # A copy, since SLEPc pads its columns, and PETSc's parallel MUMPS solve misreads those.
    matrix = PETSc.Mat().createDense(((len(block), None), (None, block.shape[1])), comm=comm)
    matrix.setUp().getDenseArray()[:] = block
    matrix.assemble()
    return matrix


def _taken(result: PETSc.Mat, given: PETSc.Mat) -> Array:
    block = result.getDenseArray(readonly=True).copy(order="F")
    result.destroy()
    given.destroy()
    return block


def product(matrix: PETSc.Mat, block: Array, *, is_transposed: bool = False) -> Array:
    given = _dense(block, matrix.comm)
    return _taken((matrix.transposeMatMult if is_transposed else matrix.matMult)(given), given)


def by_columns(solve: Solve, template: PETSc.Mat) -> OnBlock:
    b, x = template.createVecs()

    def apply(block: Array) -> Array:
        result = np.empty_like(block, order="F")
        for j in range(block.shape[1]):
            b.array[:] = block[:, j]
            solve(b, x)
            result[:, j] = x.array_r
        return result

    return apply


class Cholesky:
    """MUMPS solves for a whole block in little more than the time of one vector."""

    def __init__(self, matrix: PETSc.Mat):
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        for margin in MARGINS:
            self._ksp = ksp = PETSc.KSP().create(comm=matrix.comm)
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

    def close(self) -> None:
        """Free the factors now. In parallel, PETSc would keep them long after their last use."""
        self._ksp.destroy()

    def __call__(self, block: Array) -> Array:
        load, result = (_dense(block, self._ksp.comm) for _ in "bx")
        self._ksp.matSolve(load, result)
        return _taken(result, load)
