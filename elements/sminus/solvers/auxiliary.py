"""One preconditioner for the Riesz maps of H1, H(curl) and H(div), and for trace systems.

It is the auxiliary space method of Hiptmair and Xu (SIAM J. Numer. Anal. 45, 2007), written as a
recursion down the complex. For an operator A on k-forms, one symmetric sweep does three things:

- it smooths A;
- it corrects from the lowest-order (vector) H1 space, with algebraic multigrid;
- it corrects from the (k-1)-forms through d, with the same sweep on d^T A d.

The rows that a penalty holds are solved directly, first and last. The corrections leave them be.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from sminus.solvers.forms import Problem, problem_of
from sminus.solvers.galerkin import clear_of, galerkin, without_rows
from sminus.solvers.parts import MUMPS, Solve, algebraic_multigrid, fixed_rows, solver_with
from sminus.solvers.spaces import inclusion, lowest_order, potential, without_zeros

# A row is held by its facet terms, as by a boundary condition, if they are this much the larger.
STRONG = 30.0
# Of its diagonal, added to the operator on the potentials. A floating conductor makes it singular.
SHIFT = 1e-7


class _Correction(NamedTuple):
    transfer: PETSc.Mat
    solve: Solve
    load: PETSc.Vec
    result: PETSc.Vec


Stage = list[_Correction]  # which all correct from one residual


def _correction(transfer: PETSc.Mat, solve: Solve) -> _Correction:
    return _Correction(transfer, solve, transfer.createVecRight(), transfer.createVecRight())


def _on_rows(matrix: PETSc.Mat, chosen: Any, prefix: str) -> Solve:
    """Solve the block of the chosen rows, and leave the other unknowns zero."""
    numbers = np.flatnonzero(chosen) + matrix.getOwnershipRange()[0]
    rows = PETSc.IS().createGeneral(numbers.astype(PETSc.IntType), comm=matrix.comm)
    block = matrix.createSubMatrix(rows, rows)
    direct, (load, found) = solver_with(block, prefix, MUMPS), block.createVecs()

    def solve(b: PETSc.Vec, x: PETSc.Vec) -> None:
        load.array[:] = b.array_r[chosen]
        direct.solve(load, found)
        x.zeroEntries()
        x.array[chosen] = found.array_r

    return solve


class Sweep:
    """The preconditioner for a matrix on `space`, whose `bcs` rows are those of the identity.

    :param held: which of this rank's rows a penalty holds.
    """

    def __init__(
        self,
        matrix: PETSc.Mat,
        space: fd.FunctionSpace,
        bcs: Sequence[fd.DirichletBC],
        prefix: str,
        *,
        held: Any = False,
        is_potential: bool = False,
    ):
        self.matrix, is_held = matrix, space.comm.allreduce(int(np.any(held))) > 0
        transfer = without_rows(
            inclusion(lowest_order(space), space, bcs)[0], fixed_rows(matrix) | held
        )
        coarse = [
            _correction(part, algebraic_multigrid(galerkin(matrix, part), f"{prefix}coarse_"))
            for part in self._split(transfer)
        ]
        potentials = []
        # d d = 0, so an operator on potentials needs no potentials of its own.
        if not is_potential and (found := potential(space)):
            transfer, potential_bcs = inclusion(found[0], space, bcs, found[1])
            transfer = clear_of(transfer, held) if is_held else transfer
            whole = transfer.norm()
            inner, name = galerkin(matrix, transfer, SHIFT), f"{prefix}potential_"
            if (left := transfer.norm()) > 0:
                sweep = type(self)(inner, found[0], potential_bcs, name, is_potential=True)
                potentials.append(_correction(transfer, sweep))
            if left < whole:  # the small blocks that SOR inverts may be singular too
                matrix.setOption(PETSc.Mat.Option.USE_INODES, False)
        self._stages = [stage for stage in self._arrange(coarse, potentials) if stage]

        # Gauss-Seidel weakens with the order on a hierarchical basis, so it takes more passes.
        passes = max(1, (space.ufl_element().embedded_superdegree + 1) // 2)
        smoother = {"pc_type": "sor", "pc_sor_lits": passes}
        self._smoothers = [_on_rows(matrix, held, f"{prefix}held_")] if is_held else []
        self._smoothers.append(solver_with(matrix, f"{prefix}smoother_", smoother).solve)
        self._residual, self._update = matrix.createVecs()

    def _split(self, transfer: PETSc.Mat) -> list[PETSc.Mat]:
        return [transfer]

    def _arrange(self, coarse: Stage, potentials: Stage) -> list[Stage]:
        return [potentials, coarse, potentials]

    def __call__(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._smoothers[0](b, x)
        self._smooth(self._smoothers[1:], b, x)
        for stage in self._stages:
            residual = self._residual_of(b, x)
            for transfer, solve, load, result in stage:
                transfer.multTranspose(residual, load)
                solve(load, result)
                transfer.multAdd(result, x, x)
        self._smooth(self._smoothers[::-1], b, x)

    def _smooth(self, smoothers: Sequence[Solve], b: PETSc.Vec, x: PETSc.Vec) -> None:
        for smooth in smoothers:
            smooth(self._residual_of(b, x), self._update)
            x.axpy(1.0, self._update)

    def _residual_of(self, b: PETSc.Vec, x: PETSc.Vec) -> PETSc.Vec:
        self.matrix.mult(x, self._residual)
        self._residual.aypx(-1.0, b)
        return self._residual


class LightSweep(Sweep):
    """Cheaper and a little weaker: one stage, and a scalar multigrid for each component."""

    def _split(self, transfer: PETSc.Mat) -> list[PETSc.Mat]:
        def numbers(start: int, stop: int, step: int = 1) -> PETSc.IS:
            return PETSc.IS().createStride(
                len(range(start, stop, step)), start, step, transfer.comm
            )

        rows, (start, stop) = transfer.getOwnershipRange(), transfer.getOwnershipRangeColumn()
        width = transfer.getBlockSizes()[1]
        return [
            transfer.createSubMatrix(numbers(*rows), numbers(start + i, stop, width))
            for i in range(width)
        ]

    def _arrange(self, coarse: Stage, potentials: Stage) -> list[Stage]:
        return [coarse + potentials]


def sweep_for(problem: Problem, matrix: PETSc.Mat, prefix: str) -> Sweep:
    held = problem.weight_of_facets(matrix) > STRONG
    return Sweep(without_zeros(matrix), problem.space, problem.bcs, prefix, held=held)


class AuxiliarySpacePC(fd.PCBase):
    """For symmetric positive definite forms such as (u, v) + (du, dv), assembled as "aij".

    The inner solvers take options under `aux_smoother_`, `aux_coarse_` and `aux_potential_`.
    """

    def initialize(self, pc: PETSc.PC) -> None:
        _, matrix = pc.getOperators()
        if matrix.getType() == "python":
            raise ValueError('AuxiliarySpacePC needs an assembled matrix: set mat_type to "aij"')
        self._sweep = sweep_for(problem_of(pc), matrix, f"{pc.getOptionsPrefix() or ''}aux_")

    def update(self, pc: PETSc.PC) -> None:
        self.initialize(pc)

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._sweep(x, y)

    applyTranspose = apply
