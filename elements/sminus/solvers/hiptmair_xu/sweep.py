"""The sweep, for the Riesz maps of H1, H(curl) and H(div), and for trace systems."""

from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from sminus.solvers.common.matrices import galerkin, identity_rows, vanishing_on, without_zeros
from sminus.solvers.common.multigrid import algebraic_multigrid
from sminus.solvers.common.mumps import on_rows
from sminus.solvers.common.parts import Part, Preconditioner, composite
from sminus.solvers.common.problem import Problem, problem_of
from sminus.solvers.common.spaces import inclusion, lowest_order, potential
from sminus.solvers.hiptmair_xu.smoother import gauss_seidel

# Facet terms that are this many times a row's cell terms act on it as a boundary condition does.
STRONG_PENALTY = 30.0


def _correction(name: str, transfer: PETSc.Mat, solve: Part) -> Part:
    """P solve P^T"""
    load, result = transfer.createVecRight(), transfer.createVecRight()

    def correct(b: PETSc.Vec, x: PETSc.Vec) -> None:
        transfer.multTranspose(b, load)
        solve(load, result)
        transfer.mult(result, x)

    return Part(f"correction from {name}", correct, solve)


def _components(transfer: PETSc.Mat) -> list[PETSc.Mat]:
    def numbers(start: int, stop: int, step: int = 1) -> PETSc.IS:
        return PETSc.IS().createStride(len(range(start, stop, step)), start, step, transfer.comm)

    rows, (start, stop) = transfer.getOwnershipRange(), transfer.getOwnershipRangeColumn()
    width = transfer.getBlockSizes()[1]
    columns = (numbers(start + i, stop, width) for i in range(width))
    return [transfer.createSubMatrix(numbers(*rows), each) for each in columns]


def hiptmair_xu(
    matrix: PETSc.Mat,
    space: fd.FunctionSpace,
    prefix: str,
    *,
    penalty_rows: Any = False,
    is_light: bool = False,
    is_potential: bool = False,
) -> Part:
    """The preconditioner for a matrix on `space`. Its rows of the identity are the walls.

    :param penalty_rows: those of this rank that are solved directly. The corrections avoid them.
    :param is_light: add the corrections, with a scalar multigrid for each component. That takes
        half the time, and is a little weaker.
    :param is_potential: d d = 0, so an operator on potentials needs no potentials of its own.
    """
    walls = identity_rows(matrix)
    transfer = vanishing_on(inclusion(lowest_order(space), space), walls, penalty_rows)
    corrections = [
        _correction("order 1", P, algebraic_multigrid(galerkin(matrix, P), f"{prefix}coarse_"))
        for P in (_components(transfer) if is_light else [transfer])
    ]
    if not is_potential and (potentials := potential(space)):
        transfer = vanishing_on(
            inclusion(potentials[0], space, potentials[1]), walls | penalty_rows
        )
        inner, name = galerkin(matrix, transfer), f"{prefix}potential_"
        if transfer.norm() > 0:
            sweep = hiptmair_xu(inner, potentials[0], name, is_light=is_light, is_potential=True)
            corrections.insert(0, _correction("the potentials", transfer, sweep))
    if is_light:
        corrections = [composite("corrections", matrix, corrections, is_additive=True)]

    smoothers = [gauss_seidel(matrix, space.ufl_element().embedded_superdegree, prefix)]
    if space.comm.allreduce(int(np.any(penalty_rows))):
        smoothers.insert(0, on_rows("rows with a penalty", matrix, penalty_rows, f"{prefix}held_"))
    return composite("Hiptmair-Xu", matrix, smoothers + corrections)


def sweep_for(problem: Problem, matrix: PETSc.Mat, prefix: str) -> Part:
    if len(problem.space) > 1:
        raise ValueError("a mixed space needs a field split, with an option set for each block")
    rows = problem.weight_of_facets(matrix) > STRONG_PENALTY
    return hiptmair_xu(without_zeros(matrix), problem.space, prefix, penalty_rows=rows)


class AuxiliarySpacePC(Preconditioner):
    """A preconditioner for positive definite forms such as (u, v) + (du, dv), assembled as "aij".

    The inner solvers take options under `aux_smoother_`, `aux_coarse_` and `aux_potential_`.
    """

    def initialize(self, pc: PETSc.PC) -> None:
        _, matrix = pc.getOperators()
        if matrix.getType() == "python":
            raise ValueError('AuxiliarySpacePC needs an assembled matrix: set mat_type to "aij"')
        self.method = sweep_for(problem_of(pc), matrix, f"{pc.getOptionsPrefix() or ''}aux_")
