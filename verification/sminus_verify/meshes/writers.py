"""A mesh of the exam as the text of a Gmsh file, of an Abaqus deck and of plain lists."""

from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np

from sminus_verify.definition.forms import Face
from sminus_verify.meshes import nodes
from sminus_verify.meshes.grids import Grid

Groups = Mapping[str, list[tuple[int, Face]]]  # by name, the cell and the side of each facet

# By the dimension and the number of nodes.
_GMSH_TYPES = {(1, 2): 1, (1, 3): 8, (2, 4): 3, (2, 8): 16, (2, 9): 10}
_GMSH_TYPES |= {(3, 8): 5, (3, 20): 17, (3, 27): 12}
# Abaqus has no plane solid of 9 nodes, so that cell goes by the name of its shell.
_ABAQUS_TYPES = {(2, 4): "CPE4", (2, 8): "CPE8", (2, 9): "S9R5"}
_ABAQUS_TYPES |= {(3, n): f"C3D{n}" for n in (8, 20, 27)}
_AROUND = [(None, 0), (1, None), (None, 1), (0, None)]
_ABAQUS_SIDES: dict[int, list[Any]] = {
    2: _AROUND,
    3: [(None, None, 0), (None, None, 1), *((*side, None) for side in _AROUND)],
}
_PER_LINE = 16  # the most numbers on a line of a deck


def plain(rows: Iterable[Iterable[Any]]) -> str:
    return "".join(" ".join(map(repr, row)) + "\n" for row in rows)


def gmsh(mesh: Grid, groups: Groups) -> str:
    """Format 2.2. The cells are the physical group 2, and the facets' groups are 1, 3, 4, ..."""
    dim, tags = mesh.vertices.shape[1], (tag for tag in count(1) if tag != 2)
    blocks = [
        (dim - 1, tag, name, [nodes.facet_nodes(mesh, *facet) for facet in members])
        for tag, (name, members) in zip(tags, groups.items(), strict=False)
    ]
    blocks.append((dim, 2, "domain", mesh.cells.tolist()))
    elements = [
        [_GMSH_TYPES[dimension, len(numbers)], 2, tag, tag, *(number + 1 for number in numbers)]
        for dimension, tag, _, members in blocks
        for numbers in members
    ]
    points = np.pad(mesh.vertices, ((0, 0), (0, 3 - dim))).tolist()
    names = "".join(f'{dimension} {tag} "{name}"\n' for dimension, tag, name, _ in blocks)
    sections = {"MeshFormat": "2.2 0 8\n", "PhysicalNames": f"{len(blocks)}\n{names}"}
    for name, rows in (("Nodes", points), ("Elements", elements)):
        sections[name] = f"{len(rows)}\n" + plain([i, *row] for i, row in enumerate(rows, 1))
    return "".join(f"${name}\n{text}$End{name}\n" for name, text in sections.items())


def abaqus(mesh: Grid, groups: Groups) -> str:
    """The sets NODES and DOMAIN, and for each group a surface and a set of nodes."""
    dim, size = mesh.vertices.shape[1], mesh.cells.shape[1]
    order = nodes.positions(nodes.places(dim, size, nodes.ABAQUS), nodes.places(dim, size))
    lines = ["*NODE, NSET=NODES"]
    # CalculiX reads only 20 characters of a number.
    lines += [
        f"{i}, " + ", ".join(map("{:.13g}".format, x)) for i, x in enumerate(mesh.vertices, 1)
    ]
    lines.append(f"*ELEMENT, TYPE={_ABAQUS_TYPES[dim, size]}, ELSET=DOMAIN")
    lines += [_wrapped([i, *cell]) for i, cell in enumerate(mesh.cells[:, order] + 1, 1)]
    for name, members in groups.items():
        lines.append(f"*SURFACE, NAME={name.upper()}, TYPE=ELEMENT")
        lines += [f"{cell + 1}, S{_ABAQUS_SIDES[dim].index(side) + 1}" for cell, side in members]
        numbers = {n + 1 for facet in members for n in nodes.facet_nodes(mesh, *facet)}
        lines += [f"*NSET, NSET={name.upper()}_NODES", _wrapped(sorted(numbers))]
    return "\n".join([*lines, ""])


def _wrapped(numbers: list[int]) -> str:
    starts = range(0, len(numbers), _PER_LINE)
    return ",\n".join(", ".join(map(str, numbers[i : i + _PER_LINE])) for i in starts)


def files(name: str, mesh: Grid, groups: Groups) -> dict[str, str]:
    texts = {part: plain(array.tolist()) for part, array in mesh._asdict().items()}
    texts |= {"msh": gmsh(mesh, groups), "inp": abaqus(mesh, groups)}
    return {f"{name}.{suffix}": text for suffix, text in texts.items()}
