"""A Krylov solver of PETSc's for an operator and a preconditioner that work on arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from sminus.polynomials import Array


class ArrayShell:
    """An operator and its preconditioner, each a function of this rank's part of a vector."""

    def __init__(self, multiply: Callable[[Array], Array], precondition: Callable[[Array], Array]):
        self._multiply, self._precondition = multiply, precondition

    def mult(self, matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self._multiply(x.array_r)

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self._precondition(x.array_r)

    def solver(self, method: str, size: int, comm: Any, prefix: str) -> PETSc.KSP:
        ksp = PETSc.KSP().create(comm=comm)
        ksp.setOptionsPrefix(prefix)
        ksp.setOperators(PETSc.Mat().createPython([(size, None)] * 2, self, comm=comm))
        ksp.setType(method)
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(self)
        return ksp

    def extremes(self, start: Array, steps: int, comm: Any) -> tuple[float, float]:
        """The largest and least eigenvalue, by so many steps of Lanczos, or zeros if it fails."""
        lanczos = self.solver("cg", len(start), comm, "")
        lanczos.setComputeSingularValues(True)
        lanczos.setTolerances(1e-12, 0.0, max_it=steps)
        x, b = (matrix := lanczos.getOperators()[0]).createVecs()
        b.array[:] = start
        lanczos.solve(b, x)
        is_whole = lanczos.its == steps and np.isfinite(x.norm())
        found = lanczos.computeExtremeSingularValues() if is_whole else (0.0, 0.0)
        for each in (lanczos, matrix, x, b):
            each.destroy()
        return found
