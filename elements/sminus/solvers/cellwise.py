"""The preconditioner of `neumann` for PETSc, and what takes its place where it does not apply."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import firedrake as fd
import ufl
from firedrake.petsc import PETSc
from ufl.algorithms import expand_derivatives, extract_type

from sminus.solvers.auxiliary import Sweep
from sminus.solvers.neumann import Corrections
from sminus.solvers.spaces import family_of, without_zeros


def is_suited(space: fd.FunctionSpace) -> bool:
    """Whether a space is a plain member of either complex, with cells that we can list."""
    if len(space) > 1 or space.block_size > 1 or space.boundary_set or fd.utils.complex_mode:
        return False
    mesh = space.mesh()
    if mesh.extruded and (mesh.variable_layers or mesh.extruded_periodic):
        return False
    is_flat = 1 < mesh.topological_dimension == mesh.geometric_dimension
    return is_flat and family_of(space.ufl_element()) is not None


def problem_of(pc: PETSc.PC) -> tuple[fd.FunctionSpace, Any, Sequence[Any]]:
    """The space, the form and the boundary conditions that a preconditioner is for."""
    context = fd.dmhooks.get_appctx(pc.getDM())
    form, bcs = context.Jp or context.J, context.bcs_Jp or ()
    if isinstance(form, fd.MatrixBase):
        bcs, form = form.bcs or bcs, getattr(form, "a", None)
    return fd.dmhooks.get_function_space(pc.getDM()), form, bcs


def is_readable(form: Any, bcs: Sequence[Any]) -> bool:
    """Whether we can put constant fields into it, and integrate it with fewer points."""
    # A subclass may fix other nodes than those of its side.
    if any(type(bc) is not fd.DirichletBC for bc in bcs):
        return False
    if not isinstance(form, ufl.Form) or form.base_form_operators():
        return False
    gradients = extract_type(expand_derivatives(form), ufl.classes.Grad)
    if any(isinstance(g.ufl_operands[0], ufl.classes.Grad) for g in gradients):
        return False
    return not any("Quadrature" in c.ufl_element().family() for c in form.coefficients())


class CellwisePC(fd.PCBase):
    """For symmetric positive definite forms a (du, dv) + b (u, v), with any type of matrix.

    The solvers of the lowest order take options under `aux_`, as those of `AuxiliarySpacePC` do.
    A problem that it cannot read gets that preconditioner if it is assembled, `P1PC` if there are
    options under `pmg_`, and else Jacobi.
    """

    def initialize(self, pc: PETSc.PC) -> None:
        context = fd.dmhooks.get_appctx(pc.getDM())
        space, form, bcs = problem_of(pc)
        prefix, (_, matrix) = pc.getOptionsPrefix() or "", pc.getOperators()
        self._apply: Any
        self._update = self.initialize
        if is_suited(space) and is_readable(form, bcs):
            self._apply = Corrections(
                form, bcs, f"{prefix}aux_", form_compiler_parameters=context.fcp
            )
        elif matrix.getType() != "python":
            self._apply = Sweep(without_zeros(matrix), space, bcs, f"{prefix}aux_")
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
