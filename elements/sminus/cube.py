"""The unit cube in 1, 2 and 3 dimensions, and its entities as FIAT numbers them."""

from itertools import product
from typing import Any

import numpy as np
from FIAT.reference_element import Cell, ufc_cell

# For each axis, the end (0 or 1) at which the entity lies, or None if the axis is free.
Entity = tuple[int | None, ...]
# FIAT's (dimension, number). On a product cell the dimension is a tuple.
EntityKey = tuple[Any, int]

CELL_NAMES = ("interval", "quadrilateral", "hexahedron")


def reference_cell(cell: str | Cell) -> Cell:
    """The FIAT cell of that name, or the given one if it is a unit cube."""
    if isinstance(cell, str) and cell in CELL_NAMES:
        return ufc_cell(cell)
    if not isinstance(cell, Cell):
        raise ValueError(f"unknown cell {cell!r}: use {', '.join(CELL_NAMES)} or a FIAT cell")
    dim = cell.get_spatial_dimension()
    corners = set(product((0, 1), repeat=dim))
    if not 1 <= dim <= 3 or set(map(tuple, cell.get_vertices())) != corners:
        raise ValueError(
            "the cell must be the unit interval, square or cube, "
            f"but this {type(cell).__name__} has the vertices {cell.get_vertices()}"
        )
    return cell


def free_axes(entity: Entity) -> tuple[int, ...]:
    return tuple(axis for axis, end in enumerate(entity) if end is None)


def entities(dim: int) -> list[Entity]:
    """Every entity of the cube, by ascending dimension."""
    return sorted(product((0, 1, None), repeat=dim), key=lambda entity: entity.count(None))


def numbered_entities(cell: Cell) -> dict[EntityKey, Entity]:
    vertices = np.array(cell.get_vertices())
    return {
        (dimension, number): tuple(
            None if np.ptp(coordinates) else int(coordinates[0])
            for coordinates in vertices[list(corners)].T
        )
        for dimension, row in cell.get_topology().items()
        for number, corners in row.items()
    }
