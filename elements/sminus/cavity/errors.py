"""Estimate the error of each eigenvalue, from its residual in the space two orders higher.

With r = (K - lambda M) u there, the relative error is about r^T (K + lambda M)^-1 r / lambda. One
order more would not do: the trimmed family may gain almost nothing by it on a singular mode.
"""

from collections.abc import Callable, Sequence
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler
from firedrake.petsc import PETSc

from sminus.cavity.walls import on_walls
from sminus.solvers.choice import choose
from sminus.solvers.common.parts import ArrayShell
from sminus.solvers.common.problem import Problem
from sminus.solvers.common.spaces import family_of
from sminus.solvers.common.walls import OnNodes
from sminus.solvers.eigen.lobpcg import TOLERANCE
from sminus.solvers.eigen.maxwell import Spectrum

# CG gives the estimate from below, and is then short of it by about the square of this.
RTOL = 0.2


def richer(space: fd.FunctionSpace) -> fd.FunctionSpace:
    element = space.ufl_element()
    if not (family := family_of(element)):
        raise ValueError(f"errors are estimated in the trimmed and tensor families, not {element}")
    return fd.FunctionSpace(space.mesh(), family, element.embedded_superdegree + 2)


def estimated_errors(
    found: Spectrum, rich: fd.FunctionSpace, bcs: Sequence[fd.DirichletBC], form: Callable[..., Any]
) -> list[float]:
    """:param form: takes u, v and a constant s, and gives (curl u / mu, curl v) + s (eps u, v)."""
    walls, shift = on_walls(rich, bcs), fd.Constant(np.median(found.eigenvalues))
    u, v, field = fd.TrialFunction(rich), fd.TestFunction(rich), fd.Function(rich)
    problem = Problem(rich, a := form(u, v, shift), [OnNodes(rich, walls)], None)
    action, image = fd.action(a, field), fd.Cofunction(rich.dual())
    assemble = get_assembler(action).assemble

    def multiply(values: Any) -> Any:
        field.dat.data_wo[:] = values
        return np.where(walls, 0, assemble(tensor=image).dat.data_ro)

    method = choose(problem, fd.assemble(a, mat_type="matfree").petscmat, "maxwell_error_")
    ksp = ArrayShell(multiply, multiply).solver("cg", len(walls), rich.comm, "maxwell_error_")
    ksp.getPC().setPythonContext(method)
    ksp.setNormType(PETSc.KSP.NormType.NATURAL)
    ksp.setTolerances(RTOL)
    (residual, step), errors = ksp.getOperators()[0].createVecs(), []
    for value, mode in zip(found.eigenvalues, found.modes, strict=True):
        shift.assign(-value)
        residual.array[:] = multiply(field.interpolate(mode).dat.data_ro)
        shift.assign(value)
        ksp.solve(residual, step)
        if ksp.getConvergedReason() < 0:
            raise fd.ConvergenceError("the estimate of a resonance's error did not converge")
        errors.append(max(abs(residual.dot(step)) / value, TOLERANCE))
    return errors
