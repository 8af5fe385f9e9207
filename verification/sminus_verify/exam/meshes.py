"""The meshes of the exam. Each differs from the first in one respect, and so isolates one cause."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from sminus_verify.definition.forms import Face, face_dimension, faces, facets
from sminus_verify.definition.series import Array
from sminus_verify.definition.symmetry import symmetries
from sminus_verify.problems.grids import Grid

MESHES = ("aligned", "stretched", "rotated", "turned", "trilinear")
CELLS = 3  # along each side
# The corners of a cell in Gmsh's order. Those of a quadrilateral are the first four.
_CORNERS = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])


def corners(dim: int) -> Any:
    return _CORNERS[: 2**dim, :dim]


def sides(name: str, dim: int) -> tuple[float, ...]:
    return ((1.0, 0.75, 1.5) if name == "stretched" else (1.0, 1.0, 1.0))[:dim]


def rotation(name: str, dim: int) -> Array:
    """Its columns are the axes of the box. It is far from its own transpose."""
    if name != "rotated":
        return np.eye(dim)
    about_z = np.array([[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]])
    about_x = np.array([[1, 0, 0], [0, 0.6, -0.8], [0, 0.8, 0.6]])
    return (about_z @ about_x if dim == 3 else about_z[:2, :2]).round(12)


def grid(name: str, dim: int) -> Grid:
    """Every cell is right-handed, with its corners in Gmsh's order."""
    steps = (CELLS + 1) ** np.arange(dim)
    places, origins = (
        np.array(list(product(range(n), repeat=dim)))[:, ::-1] for n in (CELLS + 1, CELLS)
    )
    cells, x = (origins[:, None] + corners(dim)) @ steps, places / CELLS
    if name == "trilinear":
        pattern = (places @ steps)[:, None] ** 3 * np.arange(1, dim + 1) + places % 2
        x = x + 0.02 * (pattern % 5 - 2) * (places % CELLS > 0)  # the box itself stays
    if name == "turned":
        numbers = (11 * np.arange(len(x)) + 3) % len(x)
        cells, x = _turned(numbers[cells], dim), x[np.argsort(numbers)]
    return Grid(cells, (x * sides(name, dim)) @ rotation(name, dim).T)


def on_entity(cell: Sequence[int], face: Face) -> tuple[int, ...]:
    """The vertices of an entity of a cell, in the order of the cell's own axes."""
    listed = list(map(tuple, corners(len(face)).tolist()))
    ends = product(*((0, 1) if end is None else (end,) for end in face))
    return tuple(cell[listed.index(corner)] for corner in ends)


def _turned(cells: Any, dim: int) -> Any:
    """Rotate each cell so that it shows the most orientations that no earlier cell has."""
    listed, seen = corners(dim).tolist(), set[Any]()
    turns = [
        [listed.index(corner) for corner in (corners(dim)[:, axes] ^ flips).tolist()]
        for axes, flips in symmetries(dim)
        if np.linalg.det(np.eye(dim)[list(axes)]) * (-1) ** sum(flips) > 0
    ]
    shared = [face for face in faces(dim) if 0 < face_dimension(face) < dim]
    uses = Counter(frozenset(on_entity(cell, face)) for cell in cells for face in shared)
    first_seen: dict[frozenset[int], tuple[int, ...]] = {}

    def orientations(cell: list[int]) -> Iterator[Any]:
        """Against the vertices' numbers, and against the first cell that had the entity."""
        for face in shared:
            if uses[key := frozenset(own := on_entity(cell, face))] > 1:
                yield "numbers", face, tuple(np.argsort(own))
                if key in first_seen:
                    yield "neighbour", face, tuple(map(first_seen[key].index, own))

    result = []
    for cell in cells:
        best = max((cell[t].tolist() for t in turns), key=lambda c: len({*orientations(c)} - seen))
        seen.update(orientations(best))
        for face in shared:
            first_seen.setdefault(frozenset(own := on_entity(best, face)), own)
        result.append(best)
    return np.array(result)


def boundary(mesh: Grid) -> list[list[int]]:
    """The facets that belong to one cell, each with its vertices around it."""
    dim = mesh.vertices.shape[1]
    every = [on_entity(cell, facet) for cell in mesh.cells.tolist() for facet in facets(dim)]
    uses, around = Counter(map(frozenset, every)), (0, 1, 3, 2)[: 2 ** (dim - 1)]
    return [[facet[i] for i in around] for facet in every if uses[frozenset(facet)] == 1]


def gmsh_text(mesh: Grid) -> str:
    """Format 2.2. The boundary is the physical group 1, and the cells are the group 2."""
    dim = mesh.vertices.shape[1]
    kinds = (1, 3, 5)[dim - 2 :]  # line, quadrangle, hexahedron
    elements = [
        [kinds[group - 1], 2, group, group, *(vertex + 1 for vertex in vertices)]
        for group, members in ((1, boundary(mesh)), (2, mesh.cells.tolist()))
        for vertices in members
    ]
    nodes = np.pad(mesh.vertices, ((0, 0), (0, 3 - dim))).tolist()
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", "2"]
    lines += [f'{dim - 1} 1 "boundary"', f'{dim} 2 "domain"', "$EndPhysicalNames"]
    for section, rows in (("Nodes", nodes), ("Elements", elements)):
        numbered = (" ".join(map(repr, [i, *row])) for i, row in enumerate(rows, 1))
        lines += [f"${section}", str(len(rows)), *numbered, f"$End{section}"]
    return "\n".join([*lines, ""])
