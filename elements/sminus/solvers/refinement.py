"""Solve, and correct by the true residual until every row of it is small in its own units."""

from collections.abc import Callable
from math import inf, isfinite

import numpy as np
from firedrake.petsc import PETSc

from sminus.polynomials import Array
from sminus.solvers.system import System

Reason = PETSc.KSP.ConvergedReason
NEGATIVE_ENERGY = (Reason.DIVERGED_INDEFINITE_MAT, Reason.DIVERGED_INDEFINITE_PC)

# An iteration is not asked for a true residual below this, which round-off may not allow.
ATTAINABLE = 1e-10
# A correction should reduce the residual by at least this.
GAIN = 0.1
# If it does not, and is this much smaller than the solution, only round-off is left.
SETTLED = 1e-7
MAX_CORRECTIONS = 10
# A block that still shrinks after so many corrections is zero, and has no size of its own.
VANISHED = 3
# An iteration has stalled after so many steps with no gain.
PATIENCE = 3


def refine(ksp: PETSc.KSP, inner: PETSc.KSP, system: System, x: PETSc.Vec, *, is_zero: bool) -> int:
    """With `inner` for each pass, and the tolerances of `ksp`. Returns the reason for stopping."""
    rtol, atol, divtol, limit = ksp.getTolerances()
    iterates, residual = inner.getType() != "preonly", system.residual
    tolerance = max(rtol, ATTAINABLE * iterates)
    solve = inner.solveTranspose if system.is_transposed else inner.solve
    if is_zero:
        x.zeroEntries()
        system.b.copy(residual)
    else:
        system.measure(x)
    step = x if is_zero else system.copy(x)  # most solves need one pass, and so no second vector

    def is_met(residual: PETSc.Vec, sizes: Array, margin: float = 1.0) -> bool:
        return system.norm(residual, sizes) <= margin * tolerance * system.norm(system.b, sizes)

    def has_stalled_at_the_answer() -> bool:
        whole = x.array_r if step is x else x.array_r + step.array_r
        return is_met(inner.buildResidual(spare()), system.row_sizes(whole))

    def has_corrected() -> bool:
        found = inner.buildResidual(spare())
        return is_met(found, sizes, 0.5) and system.norm(found, sizes) <= GAIN * before

    spares: list[PETSc.Vec] = []

    def spare() -> PETSc.Vec:
        spares[:] = spares or [system.copy(x)]
        return spares[0]

    before = inf
    for count in range(1 + MAX_CORRECTIONS):
        if iterates:
            inner.setTolerances(None, None, None, max(limit - ksp.its, 0))
            enough = has_corrected if count else has_stalled_at_the_answer
            inner.setConvergenceTest(_test(rtol, atol, divtol, enough, at_each_step=count > 0))
        solve(residual, step)
        inner.setConvergenceTest(None)  # Python cannot free a cycle that runs through PETSc
        ksp.its += inner.its
        if (reason := inner.getConvergedReason()) < 0 and reason not in NEGATIVE_ENERGY:
            return reason
        if step is not x:
            x.axpy(1.0, step)
        if not isfinite(plain := system.measure(x)):
            return Reason.DIVERGED_NANORINF
        ksp.setResidualNorm(plain)
        sizes = system.row_sizes(
            x.array_r if count < VANISHED else np.abs(x.array_r) + np.abs(step.array_r)
        )
        # In the kernel of a singular matrix, round-off may give a negative energy at the answer.
        if plain <= atol or is_met(residual, sizes, 1e-3 if reason < 0 else 1.0):
            return Reason.CONVERGED_RTOL
        if reason < 0:
            return reason
        norm = system.norm(residual, sizes)
        if norm > GAIN * before and _is_settled(system, x, step, sizes):
            return Reason.CONVERGED_STEP_LENGTH
        before, step = norm, system.copy(x) if step is x else step
    return Reason.DIVERGED_BREAKDOWN


def _is_settled(system: System, x: PETSc.Vec, step: PETSc.Vec, sizes: Array) -> bool:
    """A weak preconditioner takes small steps too, so each row must hold as well."""
    if (system.largest(step.array_r) > SETTLED * system.largest(x.array_r)).any():
        return False
    allowed = ATTAINABLE * sizes + 100 * system.noise(x)
    return bool((system.largest(system.residual.array_r / allowed) < 1).all())


def _test(
    rtol: float, atol: float, divtol: float, enough: Callable[[], bool], *, at_each_step: bool
) -> Callable[[PETSc.KSP, int, float], int]:
    """Watch the preconditioned residual, which is the nearer to the error, and ask `enough`.

    On a singular problem, the preconditioner may magnify round-off until that norm stalls or grows.
    """
    first, least, since = inf, inf, 0

    def test(ksp: PETSc.KSP, step: int, norm: float) -> int:
        nonlocal first, least, since
        first = first if step else norm
        least, since = (norm, 0) if norm < least / 2 else (least, since + 1)
        if not isfinite(norm):
            return Reason.DIVERGED_NANORINF
        is_stalled = since >= PATIENCE and least <= SETTLED * first
        if is_stalled and norm > least / GAIN:  # a new pass starts from the true residual
            return Reason.CONVERGED_RTOL
        if norm <= max(rtol * first, atol) or (step and (at_each_step or is_stalled) and enough()):
            return Reason.CONVERGED_RTOL
        return Reason.DIVERGED_DTOL if norm > divtol * first else Reason.ITERATING

    return test
