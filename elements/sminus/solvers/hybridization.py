"""Hybridization of mixed Poisson with multipliers of the right size, and less work in each cell."""

from functools import partial
from typing import Any

import firedrake as fd
import numpy as np
from finat.ufl import elementlist
from firedrake.assemble import get_assembler
from firedrake.petsc import PETSc
from firedrake.slate.static_condensation import hybridization
from firedrake.slate.static_condensation.la_utils import SchurComplementBuilder

from sminus.registry import is_ours


class _Builder(SchurComplementBuilder):
    """Integrates the constraint K with as few points as are exact.

    The Piola map cancels the geometry in (sigma . n) gamma ds, but UFL's estimate of the degree
    counts it, which makes these integrals most of the cost of a solve.
    """

    def __init__(self, prefix: str, operator: fd.Tensor, constraint: fd.Tensor, _: Any, *rest: Any):
        multiplier, _ = constraint.form.arguments()
        exact = {"quadrature_degree": 2 * int(np.max(multiplier.ufl_element().degree()))}
        form = fd.Form([part.reconstruct(metadata=exact) for part in constraint.form.integrals()])
        super().__init__(prefix, operator, fd.Tensor(form), fd.Tensor(fd.adjoint(form)), *rest)

    @property
    def solves_whole_cells(self) -> bool:
        """False if the `localsolve_` options ask for a split or an approximation."""
        return not (self.nested or self.jacobi_A00 or self.jacobi_S or self.schur_approx)


class HybridizationPC(fd.HybridizationPC):
    """Firedrake's `HybridizationPC`, with the same options, for SminusDiv and DPC.

    Firedrake's asks for "HDiv Trace" of degree r - 1, which is Q_(r-1) on a face. Normal traces of
    SminusDiv are P_(r-1), so in 3D its trace system is singular.
    """

    def initialize(self, pc: PETSc.PC) -> None:
        test, _ = pc.getOperators()[1].getPythonContext().a.arguments()
        if any(is_ours(part.ufl_element()) for part in test.function_space()):
            elementlist.register_alias("HDiv Trace", elementlist.aliases["SminusTrace"])
        hybridization.SchurComplementBuilder = _Builder
        try:
            super().initialize(pc)
        finally:
            hybridization.SchurComplementBuilder = SchurComplementBuilder
            elementlist.aliases.pop("HDiv Trace", None)

    def _reconstruction_calls(self) -> None:
        """Eliminate and recover with one kernel for the cells' solves, and K as an action."""
        builder = self.schur_builder
        if not builder.solves_whole_cells:
            super()._reconstruction_calls()
            return

        def assembler(expression: Any) -> Any:
            return get_assembler(expression, form_compiler_parameters=self.ctx.fc_params).assemble

        load, fields = self.broken_residual.copy(deepcopy=True), self.broken_solution
        local = builder.Atilde.solve(fd.AssembledVector(load), decomposition="PartialPivLU")
        solve_cells = partial(assembler(local), tensor=fields)
        jumps = assembler(fd.Tensor(fd.action(builder.K.form, fields)))
        forces = assembler(fd.Tensor(fd.action(builder.KT.form, self.trace_solution)))

        def eliminate(tensor: fd.Cofunction) -> None:
            load.assign(self.broken_residual)
            solve_cells()
            jumps(tensor=tensor)

        self._assemble_Srhs = eliminate
        self._sub_unknown = lambda: load.assign(self.broken_residual).dat.axpy(-1, forces().dat)
        self._elim_unknown = solve_cells

    def sc_solve(self, pc: PETSc.PC) -> None:
        """Firedrake's goes on to recover the fields from a trace solve that did not converge."""
        super().sc_solve(pc)
        if self.trace_ksp.getConvergedReason() < 0:
            pc.setFailedReason(PETSc.PC.FailedReason.SUBPC_ERROR)
