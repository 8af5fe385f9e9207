"""The multipliers that make a broken flux continuous, and the solver of their system.

That system is like the one of -div(grad(u) / k) + c u, so it gets the Neumann-Neumann method and a
correction from order 1. A vector of multipliers has the layout of the flux.
"""

from collections.abc import Callable
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from sminus.for_firedrake.numbering import cell_nodes
from sminus.for_firedrake.ufl_names import facet_functions
from sminus.polynomials import Array
from sminus.solvers.common import reference
from sminus.solvers.common.cells import Cells, batches
from sminus.solvers.common.coefficients import MixedBoxes
from sminus.solvers.common.multigrid import algebraic_multigrid
from sminus.solvers.common.parts import ArrayShell, Part
from sminus.solvers.common.spaces import lowest_order
from sminus.solvers.common.walls import assembled_with, wall_nodes
from sminus.solvers.neumann_neumann.shapes import Blocks, NeumannNeumann

# The gain on the multipliers in each outer step. On distorted cells more digits would be wasted.
TRACE_RTOL = 0.03


class Multipliers:
    """One for each function of a face. It is + in one of its cells, and - in the other.

    :param fixed: the nodes where the flux is given. On the rest of the boundary the scalar is.
    :param blocks: for each shape its cells, their sizes, and its matrix without and with a shift.
    """

    def __init__(
        self,
        flux: fd.FunctionSpace,
        boxes: MixedBoxes,
        order: Any,
        fixed: Any,
        blocks: list[tuple[slice, Array, Array, Array]],
        prefix: str,
    ):
        self.cells = cells = _with_sides(flux, order, boxes.mirror[order, None])
        self._is_free = is_free = cells.copies.round() == 2
        is_free[fixed] = True
        schur = Blocks(cells, (block[:3] for block in blocks))
        smooth = NeumannNeumann(cells, ((c, s, m, np.linalg.inv(m)) for c, s, _, m in blocks))
        coarse, cycle = _from_order_1(flux, boxes, order, cells, is_free, f"{prefix}coarse_")
        # These must not refer to `self`: Python cannot free a cycle that runs through PETSc.
        shell = ArrayShell(
            lambda x: schur(x) * is_free, lambda x: (smooth(x) + coarse(x)) * is_free
        )
        self._ksp = shell.solver("cg", len(is_free), flux.comm, prefix)
        self._ksp.setTolerances(TRACE_RTOL)
        self._ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        self._ksp.setFromOptions()
        self._load, self._solution = self._ksp.getOperators()[0].createVecs()
        self.iterations, self.solvers = 0, (self._ksp, cycle)

    def solve(self) -> None:
        """Solve for the jumps that were scattered to `cells`, from which the answer is gathered."""
        self._load.array[:] = self.cells.total() * self._is_free
        self._ksp.solve(self._load, self._solution)
        self.iterations += self._ksp.its
        self.cells.load(self._solution.array_r)


def _with_sides(flux: fd.FunctionSpace, order: Any, mirror: Any) -> Cells:
    """The + side of a face is its cell of the higher number."""
    functions, every = facet_functions(flux.ufl_element()), slice(None)
    faces = Cells(flux, order, functions)
    numbers = (flux.comm.exscan(len(order)) or 0) + np.arange(1.0, len(order) + 1)[:, None]
    factors = faces.factors(every)
    faces.scatter(every, numbers / factors)
    faces.load(faces.total())
    sides = np.sign(2 * numbers - faces.gather(every) / factors)
    return Cells(flux, order, functions, sides * mirror / factors)


def _from_order_1(
    flux: fd.FunctionSpace, boxes: MixedBoxes, order: Any, traces: Cells, is_free: Any, prefix: str
) -> tuple[Callable[[Array], Array], Part]:
    low, element = lowest_order(flux, is_scalar=True), flux.ufl_element()
    vertices, steps = Cells(low, order), list(batches(0, len(order), traces.width))
    moments = reference.facet_moments(element, low.ufl_element())
    moments = moments[facet_functions(element)]
    is_given = ~is_free & (traces.count(np.ones(len(order))) > 0)
    fixed = wall_nodes(low, flux, is_given)

    constants = fd.FunctionSpace(low.mesh(), "DG", 0)
    a, b = fd.Function(constants), fd.Function(constants)
    for function, values in ((a, 1 / boxes.resistance), (b, boxes.reaction)):
        function.dat.data_wo[cell_nodes(constants)[:, 0]] = values
    u, v = fd.TrialFunction(low), fd.TestFunction(low)
    laplacian = (a * fd.dot(fd.grad(u), fd.grad(v)) + b * u * v) * fd.dx(degree=2)
    matrix = assembled_with(laplacian, fixed)
    cycle, (load, solution) = algebraic_multigrid(matrix, prefix), matrix.createVecs()

    def correct(residual: Array) -> Array:
        traces.load(residual / traces.copies)
        for batch in steps:
            vertices.scatter(batch, traces.gather(batch, power=-1) @ moments)
        load.array[:] = vertices.total()
        load.array[fixed] = 0
        cycle(load, solution)
        solution.array[fixed] = 0
        vertices.load(solution.array_r)
        for batch in steps:
            traces.scatter(batch, vertices.gather(batch) @ moments.T, power=-1)
        return traces.total() / traces.copies

    return correct, cycle
