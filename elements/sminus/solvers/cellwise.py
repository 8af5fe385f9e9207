"""The preconditioner of `neumann` for PETSc, and what takes its place where it does not apply."""

from functools import partial
from typing import Any

import firedrake as fd
import ufl
from firedrake.petsc import PETSc
from mpi4py import MPI

from sminus.solvers.auxiliary import sweep_for
from sminus.solvers.forms import Problem, problem_of
from sminus.solvers.neumann import Corrections
from sminus.solvers.spaces import family_of


def is_suited(space: fd.FunctionSpace) -> bool:
    """Whether a space is a plain member of either complex, with cells that we can list."""
    if len(space) > 1 or space.block_size > 1 or space.boundary_set:
        return False
    mesh = space.mesh()
    if mesh.extruded and (mesh.variable_layers or mesh.extruded_periodic):
        return False
    is_flat = 1 < mesh.topological_dimension == mesh.geometric_dimension
    return is_flat and family_of(space.ufl_element()) is not None


def _needs_its_facets(problem: Problem, matrix: PETSc.Mat) -> bool:
    """In H1, weak facet terms can be left to order 1. Elsewhere they count on the kernel of d."""
    if not problem.has_facet_terms or problem.space.ufl_element().sobolev_space != ufl.H1:
        return problem.has_facet_terms
    return problem.space.comm.allreduce((problem.weight_of_facets(matrix) > 1).any(), op=MPI.LOR)


class CellwisePC(fd.PCBase):
    """For symmetric positive definite forms a (du, dv) + b (u, v), with any type of matrix.

    The solvers of the lowest order take options under `aux_`, as those of `AuxiliarySpacePC` do.
    A form whose facet terms matter is assembled, and gets that preconditioner. So does a problem
    that it cannot read, if that is assembled already. If not, it gets `P1PC` if there are options
    under `pmg_`, and else Jacobi.
    """

    def initialize(self, pc: PETSc.PC) -> None:
        problem, (_, matrix) = problem_of(pc), pc.getOperators()
        prefix, is_plain = pc.getOptionsPrefix() or "", is_suited(problem.space)
        self._apply: Any
        self._update = self.initialize
        if is_plain and _needs_its_facets(problem, matrix):
            whole = problem.assembled() if matrix.getType() == "python" else matrix
            self._apply = sweep_for(problem, whole, f"{prefix}aux_")
        elif is_plain and problem.is_readable:
            assembly = {"form_compiler_parameters": problem.parameters}
            self._apply = Corrections(problem.form, problem.bcs, f"{prefix}aux_", **assembly)
        elif matrix.getType() != "python":
            self._apply = sweep_for(problem, matrix, f"{prefix}aux_")
        elif PETSc.Options(f"{prefix}pmg_").getAll():
            (levels := fd.P1PC()).setUp(pc)
            self._apply, self._update = partial(levels.apply, pc), levels.update
        else:
            diagonal = matrix.getDiagonal()
            self._apply = lambda x, y: y.pointwiseDivide(x, diagonal)

    def update(self, pc: PETSc.PC) -> None:
        self._update(pc)

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._apply(x, y)

    applyTranspose = apply
