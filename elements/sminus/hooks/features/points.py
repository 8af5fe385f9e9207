"""Find points in hexahedra that are not extruded, and evaluate our functions there."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import firedrake as fd
import numpy as np
from finat.point_set import PointSet
from gem.interpreter import evaluate
from ufl.domain import extract_unique_domain

from sminus.hooks.features.hexahedra import orientations

Stock = Callable[..., Any]

ASTRAY = 1e-3  # of a cell's diameter
BATCH = 10_000  # points


def locate(
    stock: Stock, self: Any, xs: Any, tolerance: Any = None, cells_ignore: Any = None
) -> Any:
    """For a point beside a distorted hexahedron, Newton's method may wander and stop inside it.

    Firedrake then takes that cell and that place. Here a place stands only if it maps back to the
    point, and otherwise the search goes on without that cell.
    """
    located = stock(self, xs, tolerance, cells_ignore)
    points = np.asarray(xs).real
    if (lost := _astray(self, points, *located[:2])).size:
        ignored = located[0][lost, None]
        if cells_ignore is not None and cells_ignore[0][0] is not None:
            ignored = np.hstack([np.asarray(cells_ignore)[lost], ignored])
        for old, new in zip(located, locate(stock, self, points[lost], None, ignored), strict=True):
            old[lost] = new
    return located


def _astray(mesh: Any, points: Any, cells: Any, places: Any) -> Any:
    space, inside = mesh.coordinates.function_space(), np.flatnonzero(cells >= 0)
    # As the search has read them. To ask for the halo would make this call collective.
    coordinates, element = mesh.coordinates.dat._data.real, space.finat_element
    result = [inside[:0]]
    for batch in (inside[i : i + BATCH] for i in range(0, len(inside), BATCH)):
        nodes = coordinates[space.cell_node_list[cells[batch]]]
        where = PointSet(places[batch])
        (table,) = evaluate([element.basis_evaluation(0, where)[0, 0, 0]])
        images = table.broadcast(where.indices).reshape(-1, 1, nodes.shape[1]) @ nodes
        miss = np.abs(images[:, 0] - points[batch]).max(axis=1)
        round_off = 1e-14 * np.abs(nodes).max(axis=(1, 2))
        result.append(batch[miss > ASTRAY * np.ptp(nodes, axis=1).max(axis=1) + round_off])
    return np.concatenate(result)


def interpolate(stock: Stock, expr: Any, *arguments: Any, **keywords: Any) -> Any:
    """Firedrake would read the orientation of cell i for point i, or for a submesh's cell i."""
    if not isinstance(expr, fd.Interpolate):  # a block of zeros
        return stock(expr, *arguments, **keywords)
    dual, operand = expr.argument_slots()
    target = dual.function_space().mesh()
    source = extract_unique_domain(operand) or target
    if source is target or source.ufl_cell().cellname != "hexahedron":
        return stock(expr, *arguments, **keywords)
    words = orientations(source.topology)
    cells = fd.interpolation.get_interp_node_map(source, target, fd.FunctionSpace(source, "DQ", 0))
    source.cell_orientations = lambda: SimpleNamespace(dat=words.dat, cell_node_map=lambda: cells)
    try:
        return stock(expr, *arguments, **keywords)
    finally:
        source.cell_orientations = lambda: words


def at(stock: Stock, self: fd.Function, arg: Any, *more: Any, **keywords: Any) -> Any:
    """The kernel of `Function.at` has no argument for the orientations, and a search of its own."""
    if len(self.subfunctions) > 1:
        return stock(self, arg, *more, **keywords)
    mesh, points = self.function_space().mesh(), np.array((arg, *more) if more else arg)
    # The stock call checks the points, and says which are in the mesh.
    evaluated = stock(fd.Function(fd.FunctionSpace(mesh, "DQ", 0)), points, **keywords)
    evaluator = fd.PointEvaluator(mesh, points.reshape(-1, 3), missing_points_behaviour="ignore")
    values = evaluator.evaluate(self)
    if points.ndim == 1:
        return None if evaluated is None else values[0]
    return [None if mark is None else value for mark, value in zip(evaluated, values, strict=True)]
