"""Hybridization of mixed Poisson, with one kernel for the solves in the cells."""

from functools import partial
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler
from firedrake.petsc import PETSc

from sminus.solvers.common.parts import Preconditioner
from sminus.solvers.common.problem import problem_of
from sminus.solvers.common.walls import fixed_nodes
from sminus.solvers.hybridization.transpose import solve_transposed
from sminus.solvers.refinement.diagnosis import explain, report


class HybridizationPC(Preconditioner, fd.HybridizationPC):
    """Firedrake's `HybridizationPC`, with the same options, and less work in each cell."""

    takes_our_traces = True  # in 2D too, where Firedrake's own class keeps its own
    update, view = fd.HybridizationPC.update, fd.HybridizationPC.view

    def initialize(self, pc: PETSc.PC) -> None:
        # Here, so that the other solvers do not depend on the insides of Slate.
        from sminus.schur import label_facets_of_empty_rank, lean_schur_complement

        space, _, bcs, _ = problem_of(pc)
        label_facets_of_empty_rank(space[0].mesh())
        walls = [[bc for bc in bcs if bc.function_space().index == V.index] for V in space]
        self._walls = np.concatenate(
            [fixed_nodes(V, own).repeat(V.block_size) for V, own in zip(space, walls, strict=True)]
        )
        with lean_schur_complement():
            super().initialize(pc)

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

    def _apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """Firedrake's leaves the error of the traces on the walls, out of a correction's reach."""
        fd.HybridizationPC.apply(self, pc, x, y)
        y.array[self._walls] = x.array_r[self._walls]

    def sc_solve(self, pc: PETSc.PC) -> None:
        """Firedrake's goes on to recover the fields from a trace solve that did not converge."""
        super().sc_solve(pc)
        report(pc, self.trace_ksp)

    def applyTranspose(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        solve_transposed(pc, partial(self.apply, pc), x, y)

    @property
    def causes(self) -> list[str]:
        return explain(self.trace_ksp)
