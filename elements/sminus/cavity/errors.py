"""Estimate the error of each eigenvalue, from its residual in the space two orders higher.

With r = (K - lambda M) u there, the relative error is about r^T (K + lambda M)^-1 r / lambda. One
order more would not do: the trimmed family may gain almost nothing by it on a singular mode.
"""

from collections.abc import Callable, Sequence
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from sminus.cavity.walls import on_walls
from sminus.solvers.choice import choose
from sminus.solvers.common.parts import ArrayShell
from sminus.solvers.common.problem import Problem
from sminus.solvers.common.spaces import action_of, family_of
from sminus.solvers.common.walls import OnNodes
from sminus.solvers.eigen.lobpcg import TOLERANCE
from sminus.solvers.eigen.maxwell import Spectrum

PREFIX = "maxwell_error_"
# CG gives the estimate from below, and is then short of it by about the square of this.
RTOL = 0.4


def richer(space: fd.FunctionSpace) -> fd.FunctionSpace:
    element = space.ufl_element()
    if not (family := family_of(element)):
        raise ValueError(f"errors are estimated in the trimmed and tensor families, not {element}")
    return fd.FunctionSpace(space.mesh(), family, element.embedded_superdegree + 2)


def estimated_errors(
    spectrum: Spectrum,
    rich: fd.FunctionSpace,
    bcs: Sequence[fd.DirichletBC],
    form: Callable[..., Any],
) -> list[float]:
    """:param form: takes u, v and a constant s, and gives (curl u / mu, curl v) + s (eps u, v)."""
    walls, shift = on_walls(rich, bcs), fd.Constant(np.median(spectrum.eigenvalues))
    u, v = fd.TrialFunction(spectrum.modes[0].function_space()), fd.TestFunction(rich)
    problem = Problem(rich, form(fd.TrialFunction(rich), v, shift), [OnNodes(rich, walls)], None)
    on_mode, on_rich = action_of(form(u, v, shift)), action_of(problem.form)
    # The residual is orthogonal to the modes' own space, so no coarse level is needed.
    method = choose(
        problem, fd.assemble(problem.form, mat_type="matfree").petscmat, PREFIX, is_local=True
    )
    shell = ArrayShell(lambda values: ~walls * on_rich(values), np.positive)
    ksp = shell.solver("cg", len(walls), rich.comm, PREFIX)
    ksp.getPC().setPythonContext(method)
    ksp.setNormType(PETSc.KSP.NormType.NATURAL)
    ksp.setTolerances(RTOL)
    (residual, step), errors = ksp.getOperators()[0].createVecs(), []
    for value, mode in zip(spectrum.eigenvalues, spectrum.modes, strict=True):
        shift.assign(-value)
        residual.array[:] = ~walls * on_mode(mode.dat.data_ro)
        shift.assign(value)
        ksp.solve(residual, step)
        if ksp.getConvergedReason() < 0:
            raise fd.ConvergenceError("the estimate of a resonance's error did not converge")
        errors.append(max(abs(residual.dot(step)) / value, TOLERANCE))
    return errors
