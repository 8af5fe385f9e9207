"""Why a solve failed, as far as we can tell, and what to try."""

from enum import Enum
from math import isfinite

import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI

from sminus.solvers.coefficients import cell_lengths
from sminus.solvers.forms import Problem
from sminus.solvers.refinement import NEGATIVE_ENERGY, Reason
from sminus.solvers.system import System

# No option set allows fewer iterations, so a lower limit is the user's wish.
LEAST_LIMIT = 500
THIN = 8.0
# Of the terms of A x, so little is left only if x is close to the kernel.
CANCELLED = 1e-12


class Cause(Enum):
    NOT_FINITE = "The matrix or the load is not finite. Look for a division by zero in the form."
    LIMIT = "It ran out of iterations. Raise ksp_max_it."
    UNSYMMETRIC = 'The matrix is not symmetric, as conjugate gradients need. Use "direct".'
    SINGULAR = (
        "The matrix seems singular, to within round-off, and the load lies outside its range. "
        "Look for a missing boundary condition or null space, and check that a source of current "
        "is free of divergence."
    )
    INDEFINITE = (
        "The matrix is indefinite, and conjugate gradients need a definite one. Check the signs "
        'of the terms and the size of any penalty, or use "direct".'
    )
    FACETS = (
        "The problem has terms or conditions on interior facets, which the preconditioner sees "
        'only in part. Use "direct".'
    )
    THIN_CELLS = 'The mesh has thin cells, which cost iterations. Use "direct", or rounder cells.'
    SLOW = (
        "It ran out of iterations. Strong jumps or directions in a coefficient can do that. "
        'Raise ksp_max_it, or use "direct".'
    )


def explain(solver: PETSc.KSP | PETSc.PC) -> list[Cause]:
    """What our parts within a solver have found out about their last solve."""
    if solver.getType() == "python" and hasattr(context := solver.getPythonContext(), "causes"):
        return context.causes
    if isinstance(solver, PETSc.KSP):
        return explain(solver.getPC())
    blocks = solver.getFieldSplitSubKSP() if solver.getType() == "fieldsplit" else []
    return list(dict.fromkeys(cause for block in blocks for cause in explain(block)))


def report(pc: PETSc.PC, inner: PETSc.KSP) -> None:
    """Mark `pc` as failed or not, as its inner solve went. PETSc never takes the mark away."""
    reasons = PETSc.PC.FailedReason
    pc.setFailedReason(reasons.SUBPC_ERROR if inner.getConvergedReason() < 0 else reasons.NOERROR)


def is_cut_short(ksp: PETSc.KSP, reason: int) -> bool:
    return reason == Reason.DIVERGED_MAX_IT and ksp.max_it < LEAST_LIMIT


def diagnose(
    ksp: PETSc.KSP, reason: int, system: System, x: PETSc.Vec, problem: Problem | None
) -> list[Cause]:
    """:param x: where the solve stopped."""
    causes = list(explain(ksp.getPC()))
    if is_cut_short(ksp, reason) or Cause.LIMIT in causes:
        return [Cause.LIMIT]
    if not isfinite(asymmetry := _asymmetry(system)) or not isfinite(system.b.norm()):
        return [Cause.NOT_FINITE]
    if system.is_definite and asymmetry > 1e-8:
        causes.append(Cause.UNSYMMETRIC)
    elif _is_in_the_kernel(system, x) or ksp.getPC().getType() in ("lu", "cholesky"):
        causes.append(Cause.SINGULAR)
    elif reason in NEGATIVE_ENERGY:
        causes.append(Cause.SINGULAR if _is_nearly_solved(system, x) else Cause.INDEFINITE)
    if problem and not system.is_definite and problem.couples_cells():
        causes = [Cause.FACETS]  # and the inner solves may have failed in any way
    if problem and Cause.INDEFINITE not in causes and _aspect_ratio(problem) > THIN:
        causes.append(Cause.THIN_CELLS)
    if reason == Reason.DIVERGED_MAX_IT or not causes:
        causes.append(Cause.SLOW)
    return list(dict.fromkeys(causes))


def _asymmetry(system: System) -> float:
    """That of the matrix with a unit diagonal, along two random vectors."""
    y, z, image = (system.copy(system.b) for _ in range(3))
    random = np.random.default_rng(system.comm.rank)
    root = np.sqrt(np.where(system.diagonal > 0, system.diagonal, 1))
    products = []
    for vector in (y, z):
        vector.array[:] = random.standard_normal(len(root)) / root
    for first, second in ((y, z), (z, y)):
        system.multiply(first, image)
        products.append(second.tDot(image))
    return float(abs(products[0] - np.conj(products[1])) / max(system.norm(image, root), 1e-300))


def _is_nearly_solved(system: System, x: PETSc.Vec) -> bool:
    """Then a negative energy is round-off in the kernel."""
    system.measure(x)
    sizes = system.row_sizes(x.array_r)
    return system.norm(system.residual, sizes) < 1e-4 * system.norm(system.b, sizes)


def _is_in_the_kernel(system: System, x: PETSc.Vec) -> bool:
    if not 0 < x.norm() < np.inf:
        return False
    image = system.copy(x)
    system.multiply(x, image)
    terms = system.row_sizes(x.array_r) * np.abs(x.array_r)
    return bool(abs(x.dot(image)) < CANCELLED * system.comm.allreduce(terms.sum()))


def _aspect_ratio(problem: Problem) -> float:
    mesh = problem.space[0].mesh()
    lengths = cell_lengths(mesh)
    return mesh.comm.allreduce((lengths.max(axis=1) / lengths.min(axis=1)).max(initial=1), MPI.MAX)
