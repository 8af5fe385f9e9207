"""The nodes and cells of the formats that meshio reads."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from sminus.files.contents import CUBES, Contents, Group, dimension_of
from sminus.files.layouts import VTK, gmsh_lattice, up_to_quadratic

_PLURALS = {"quad": CUBES[2], "hexahedron": CUBES[3], "tetra": "tetrahedra", "wedge": "prisms"}
# The arrays in which MFEM, Gmsh, meshio, deal.II and ParaView put a cell's group.
_GROUPS = ("material", "attribute", "cellentityids", "gmsh:physical", "materialid", "objectid")

# For each block of cells: which of them are in the group with each tag.
Tags = Sequence[Mapping[int, Any]]


def read(reader: Callable[[Path], meshio.Mesh], data: bytes) -> meshio.Mesh:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "mesh")).write_bytes(data)
        return reader(path)


def by_value(values: Any) -> dict[int, Any]:
    return {int(tag): np.ravel(values) == tag for tag in np.unique(values)}


def contents(mesh: meshio.Mesh, tags: Tags, names: Mapping[tuple[int, int], str]) -> Contents:
    def kind(block: meshio.CellBlock) -> tuple[int, str, int]:
        shape = re.sub(r"\d+$", "", block.type)
        return block.dim, _PLURALS.get(shape, f"{shape}s"), block.data.shape[-1]

    dim = dimension_of(kind(block) for block in mesh.cells if len(block))
    cells: list[Any] = []
    regions, boundaries = defaultdict(list), defaultdict(list)
    for block, groups in zip(mesh.cells, tags, strict=True):
        for tag, chosen in groups.items():
            if block.dim == dim:
                regions[tag].append(sum(map(len, cells)) + np.arange(len(block))[chosen])
            elif block.dim == dim - 1:
                boundaries[tag].append(block.data[chosen, : 2 ** (dim - 1)])
        cells += [block.data] * (block.dim == dim)

    def named(parts: dict[int, list[Any]], own: int) -> dict[int, Group]:
        return {tag: Group(names.get((own, tag), ""), np.concatenate(parts[tag])) for tag in parts}

    # meshio gives quadratic cells in VTK's order, and leaves higher ones in Gmsh's.
    nodes = cells[0].shape[1]
    order = round(nodes ** (1 / dim)) - 1
    places = gmsh_lattice(dim, order) / order if order > 2 else up_to_quadratic(dim, nodes, VTK)
    whole = np.vstack(cells).astype(int)
    return Contents(mesh.points, whole, places, named(regions, dim), named(boundaries, dim - 1))


def _vtk(mesh: meshio.Mesh) -> Contents:
    if odd := [block.type for block in mesh.cells if block.type.startswith("VTK_")]:
        raise ValueError(f"has {odd[0]} cells: save them as linear or quadratic ones, or for Gmsh")
    arrays = {name.lower(): blocks for name, blocks in mesh.cell_data.items()}
    whole = [name for name, blocks in arrays.items() if blocks[0].dtype.kind in "iu"]
    chosen = [name for name in _GROUPS if name in arrays] or whole * (len(whole) == 1)
    tags = [by_value(values) for values in arrays[chosen[0]]] if chosen else [{}] * len(mesh.cells)
    return contents(mesh, [{t: own[t] for t in own if t >= 0} for own in tags], {})


def read_vtk(data: bytes) -> Contents:
    return _vtk(read(meshio.vtk.read, data))


def read_vtu(data: bytes) -> Contents:
    if data.count(b"<Piece") > 1:
        raise ValueError("is in several pieces, which share no nodes: merge them")
    # The text is UTF-8 by now, whatever its first line says.
    return _vtk(read(meshio.vtu.read, re.sub(rb"\A<\?xml[^>]*>\s*", b"", data)))
