"""A KSP that answers for the true residual, and has a direct solver in reserve."""

import warnings
from typing import Any

from firedrake.petsc import PETSc

from sminus.solvers.diagnosis import Cause, diagnose
from sminus.solvers.forms import Problem, find_problem
from sminus.solvers.parts import MUMPS, solver_with
from sminus.solvers.refinement import refine
from sminus.solvers.system import System, diagonal_of

# The most unknowns that are handed over to MUMPS unasked, by dimension. Those take a few GB.
MAX_HANDED_OVER = {1: 1_000_000, 2: 1_000_000, 3: 100_000}
# These are for the user to mend, and another solver would hide them.
FINAL = {Cause.NOT_FINITE, Cause.LIMIT, Cause.INDEFINITE}


class VerifiedKSP:
    """Solve with the KSP under the prefix `inner_`, and then correct by the true residual.

    A Krylov method watches a residual that it updates and preconditions, and a direct method
    watches none. Either can report success far from the solution. The tolerances, the limit on the
    iterations, the monitors and the preconditioner are those of the outer KSP.
    """

    def __init__(self) -> None:
        self.causes: list[Cause] = []  # of the failure of the last solve
        self._inner: Any = None
        self._problem: Problem | None = None
        self._state: Any = None
        self._direct: Any = None
        self._has_handed_over = False

    def setFromOptions(self, ksp: PETSc.KSP) -> None:
        if self._inner is None:
            self._inner = PETSc.KSP().create(comm=ksp.comm)
            self._inner.incrementTabLevel(1, parent=ksp)
            self._inner.setOptionsPrefix(f"{ksp.getOptionsPrefix() or ''}inner_")
        # The preconditioner is the outer KSP's to set from the options.
        (placeholder := PETSc.PC().create(comm=ksp.comm)).setType("none")
        self._inner.setPC(placeholder)
        self._inner.setFromOptions()

    def view(self, ksp: PETSc.KSP, viewer: PETSc.Viewer) -> None:
        method = "MUMPS" if self._has_handed_over else self._inner.getType()
        viewer.printfASCII(f"  {method}, corrected by the true residual\n")

    def solve(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._solve(ksp, b, x, is_transposed=False)

    def solveTranspose(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._solve(ksp, b, x, is_transposed=True)

    def _solve(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec, *, is_transposed: bool) -> None:
        inner, pc, (matrix, _) = self._inner, ksp.getPC(), ksp.getOperators()
        self._follow(pc, matrix)
        blocks, ksp.its, self.causes = [b.getLocalSize()], 0, []
        if self._problem and self._problem.space.dim() == b.getSize():
            blocks = [part.dof_dset.size * part.block_size for part in self._problem.space]
        kinds = {"is_transposed": is_transposed, "is_definite": inner.getType() == "cg"}
        with System(matrix, self._diagonal, b, blocks, **kinds) as system:
            inner.setMonitor(lambda _, step, norm: ksp.monitor(ksp.its + step, norm))
            system.callback(inner.monitorCancel)
            system.callback(pc.setFailedReason, PETSc.PC.FailedReason.NOERROR)
            first = self._factors(ksp) if self._has_handed_over else inner
            reason = refine(ksp, first, system, x, is_zero=not ksp.getInitialGuessNonzero())
            if reason < 0 and self._has_handed_over:
                self.causes, self._has_handed_over = [Cause.SINGULAR], False
            elif reason < 0:
                self.causes = diagnose(ksp, reason, system, x, self._problem)
                reason = self._hand_over(ksp, system, x) or reason
        ksp.setConvergedReason(reason)

    def _follow(self, pc: PETSc.PC, matrix: PETSc.Mat) -> None:
        """Catch up with whatever has been set since the last solve."""
        self._inner.setPC(pc)
        # A second `setFromOptions` makes a new context, and PETSc takes it to be set up.
        context: Any = pc.getPythonContext() if pc.getType() == "python" else None
        if getattr(context, "initialized", True):
            pc.setAttr("sminus_context", context)
        elif type(context) is type(earlier := pc.getAttr("sminus_context")):
            pc.setPythonContext(earlier)  # outside a solve of Firedrake's, no other could be set up
        else:
            context.setUp(pc)
        self._problem = find_problem(pc, preconditioning=False) or self._problem
        if self._state != (state := (matrix.id, matrix.stateGet())):
            self._state, self._diagonal, self._direct = state, diagonal_of(matrix), None

    def _factors(self, ksp: PETSc.KSP) -> PETSc.KSP:
        if self._direct is None:
            matrix = given = ksp.getOperators()[0]
            if self._problem and given.getType() == "python":
                matrix = self._problem.assembled()
                if given.getNullSpace().handle:
                    matrix.setNullSpace(given.getNullSpace())
            self._direct = solver_with(matrix, f"{ksp.getOptionsPrefix() or ''}reserve_", MUMPS)
        return self._direct

    def _hand_over(self, ksp: PETSc.KSP, system: System, x: PETSc.Vec) -> int | None:
        """The reason for stopping, if MUMPS may take over and does solve the system."""
        kind, problem = system.matrix.getType(), self._problem
        dim = problem.space[0].mesh().topological_dimension if problem else 3
        can_factor = kind.endswith(("aij", "nest")) or (
            kind == "python" and problem and problem.form is not None
        )
        if FINAL & set(self.causes) or not can_factor or x.getSize() > MAX_HANDED_OVER[dim]:
            return None
        if (reason := refine(ksp, self._factors(ksp), system, x, is_zero=True)) < 0:
            self.causes, self._direct = [Cause.SINGULAR], None
            return None
        if system.comm.rank == 0 and ksp.getPC().getType() != "lu":
            found = " ".join(cause.value for cause in self.causes)
            warnings.warn(f"An iteration failed, so MUMPS took over. {found}", RuntimeWarning, 1)
        self.causes, self._has_handed_over = [], True
        return reason
