"""An unstructured grid as VTK holds it, and its cells and groups."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sminus.meshes.contents import CUBES, Block, Contents, MeshFileError, by_value, joined
from sminus.meshes.layouts import VTK, up_to_quadratic
from sminus.polynomials import Array

PIXEL, VOXEL, LAGRANGE = 8, 11, (70, 72)
# VTK's types of cell, by shape and dimension.
_SHAPES = {
    ("points", 0): (0, 1, 2),
    ("lines", 1): (3, 21, 35, 68),
    ("triangles", 2): (5, 6, 22, 34, 69),
    ("polygons", 2): (7, 36),
    (CUBES[2], 2): (PIXEL, 9, 23, 28, 70),
    ("tetrahedra", 3): (10, 24, 71),
    (CUBES[3], 3): (VOXEL, 12, 25, 29, 72),
    ("prisms", 3): (13, 15, 16, 26, 31, 32, 73),
    ("pyramids", 3): (14, 27, 37, 74),
    ("polyhedra", 3): (41, 42),
    ("polylines", 1): (4,),
}
_TYPES = {kind: key for key, kinds in _SHAPES.items() for kind in kinds}
# The arrays in which MFEM, Gmsh, meshio, deal.II and ParaView put a cell's group.
_GROUPS = ("material", "attribute", "cellentityids", "gmsh:physical", "materialid", "objectid")


class Grid(NamedTuple):
    points: Array
    connectivity: Any
    offsets: Any  # one more than there are cells
    types: Any
    arrays: Mapping[str, Any]  # on the cells
    places: Array | None = None  # of the nodes of its Lagrange cells


def _tags(grid: Grid) -> tuple[Any, list[Warning]]:
    """A number for each cell, which is negative if it is in no group."""
    scalars = {name.lower(): np.ravel(values) for name, values in grid.arrays.items()}
    scalars = {name: x for name, x in scalars.items() if len(x) == len(grid.types)}
    whole = [name for name, x in scalars.items() if x.dtype.kind in "iu" and name[:3] != "vtk"]
    none = np.full(len(grid.types), -1)
    if not (chosen := [name for name in _GROUPS if name in scalars] or whole * (len(whole) == 1)):
        return none, []
    if ((values := scalars[chosen[0]]) != np.rint(values)).any():
        return none, [RuntimeWarning(f"its array {chosen[0]!r} gives no groups: it has fractions")]
    return values.astype(int), []


def contents(grid: Grid) -> Contents:
    (tags, warnings), sizes, blocks = _tags(grid), np.diff(grid.offsets), []
    if len(sizes) != len(grid.types):
        raise MeshFileError(
            f"is cut off or damaged: {len(grid.types)} of {len(sizes)} cells have a type"
        )
    for kind, cells in by_value(grid.types).items():
        if kind not in _TYPES:
            raise MeshFileError(
                f"has cells of VTK's type {kind}, which is not supported: save them as linear, "
                "quadratic or Lagrange cells"
            )
        shape, dim = _TYPES[kind]
        for size, rows in by_value(sizes[cells]).items():
            nodes = grid.connectivity[grid.offsets[cells[rows], None] + np.arange(size)]
            if kind in (PIXEL, VOXEL):
                nodes = nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
            groups = {
                tag: members for tag, members in by_value(tags[cells[rows]]).items() if tag >= 0
            }
            blocks.append(Block(dim, shape, nodes, groups))

    def places(dim: int, nodes: int) -> Array:
        return up_to_quadratic(dim, nodes, VTK) if grid.places is None else grid.places

    mesh = joined(grid.points, blocks, places, {})
    mesh.warnings += warnings
    return mesh
