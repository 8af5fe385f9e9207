"""What every format is read into."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sminus.polynomials import Array

CUBES = {2: "quadrilaterals", 3: "hexahedra"}
PERIODIC = "has periodic or tied sides, which are not supported: to make them walls, remove {}"


class MeshFileError(ValueError):
    """Why a file is refused. The text continues a sentence about the file."""


class ContactWarning(RuntimeWarning):
    """Parts of a mesh touch or overlap, with a boundary between them."""


class AxisymmetryWarning(RuntimeWarning):
    """A plane mesh stands for a body of revolution."""


class Block(NamedTuple):
    """Elements of one shape, with the same number of nodes."""

    dim: int
    shape: str
    nodes: Any  # (elements, nodes of one), with the corners first
    groups: Mapping[int, Any]  # for each tag, the rows that have it


class Group(NamedTuple):
    name: str  # may be empty
    members: Any  # the numbers of its cells, or the corner nodes of each of its facets


@dataclass
class Contents:
    points: Array  # (nodes, 2 or 3)
    cells: Any  # (cells, nodes of a cell), with the corners first
    places: Array  # (nodes of a cell, dim): where those lie in the unit square or cube
    regions: dict[int, Group] = field(default_factory=dict)
    boundaries: dict[int, Group] = field(default_factory=dict)
    warnings: list[Warning] = field(default_factory=list)

    @property
    def dim(self) -> int:
        return self.places.shape[1]

    @property
    def corners(self) -> Any:
        return self.cells[:, : 2**self.dim]


def dimension_of(kinds: Iterable[tuple[int, str, int]]) -> int:
    """The mesh's dimension, from the dimension, name and number of nodes of each block's cells."""
    kinds = set(kinds)
    dim = max((kind[0] for kind in kinds), default=0)
    names = sorted({name for cell_dim, name, _ in kinds if cell_dim == dim > 1})
    if names != [CUBES.get(dim)]:
        raise MeshFileError(
            f"has {' and '.join(names) or 'no cells'}, and needs hexahedra or quadrilaterals "
            "alone: in Gmsh, set Mesh.SubdivisionAlgorithm to 2, or in 2D to 1"
        )
    if len(counts := sorted({nodes for cell_dim, _, nodes in kinds if cell_dim == dim})) > 1:
        raise MeshFileError(
            f"has cells of {counts[0]} and of {counts[1]} nodes: give all one order"
        )
    return dim


def joined(
    points: Array,
    blocks: Sequence[Block],
    places: Callable[[int, int], Array],
    names: Mapping[tuple[int, int], str],
) -> Contents:
    """The blocks of the highest dimension are the cells, and those of the next the facets.

    :param places: takes a cell's dimension and number of nodes.
    :param names: of the groups, by dimension and tag.
    """
    dim = dimension_of((b.dim, b.shape, b.nodes.shape[1]) for b in blocks if len(b.nodes))
    cells, count, regions, boundaries = [], 0, defaultdict(list), defaultdict(list)
    for block in (block for block in blocks if len(block.nodes)):
        for tag, rows in block.groups.items():
            if block.dim == dim:
                regions[tag].append(count + rows)
            elif block.dim == dim - 1 and block.shape not in ("lines", CUBES[2]):
                raise MeshFileError(
                    f"has {block.shape} in the group {tag}: they are no cell's facets"
                )
            elif block.dim == dim - 1:
                boundaries[tag].append(block.nodes[rows, : 2 ** (dim - 1)])
        if block.dim == dim:
            cells.append(block.nodes)
            count += len(block.nodes)

    def named(parts: dict[int, list[Any]], dimension: int) -> dict[int, Group]:
        return {
            tag: Group(names.get((dimension, tag), ""), np.concatenate(parts[tag])) for tag in parts
        }

    whole = np.vstack(cells).astype(int)
    groups = named(regions, dim), named(boundaries, dim - 1)
    return Contents(points, whole, places(dim, whole.shape[1]), *groups)


def by_value(values: Any) -> dict[int, Any]:
    """For each value, the places that have it."""
    order = np.argsort(values, kind="stable")
    tags, starts = np.unique(values[order], return_index=True)
    return dict(zip(tags.tolist(), np.split(order, starts[1:]), strict=False))


def place(point: Array) -> str:
    return f"({', '.join(f'{x:.4g}' for x in point)})"


def tag_of(group: str | int, names: Mapping[str, int] | None, what: str) -> int:
    """A group's tag, from its name or number. A mesh that is not from a file has no `names`."""
    text = unicodedata.normalize("NFC", str(group)).strip()
    if names is None and text.isdecimal():
        return int(text)
    names = names or {}
    known = {str(tag): tag for tag in names.values()} | {n.strip(): t for n, t in names.items()}
    if text not in known:
        listed = (name if name == str(tag) else f"{tag} ({name})" for name, tag in names.items())
        raise ValueError(
            f"no {what} has the tag {text!r}: the mesh has {', '.join(listed) or 'no names'}"
        )
    return known[text]


class Labels:
    """The numbers that a file gave its nodes or its elements."""

    def __init__(self, labels: Any, what: str):
        self._order, self._what = np.argsort(labels), what
        self._sorted = np.asarray(labels, dtype=int)[self._order]
        if len(twice := self._sorted[1:][np.diff(self._sorted) == 0]):
            raise MeshFileError(f"has {what} {twice[0]} twice")

    def _find(self, wanted: Any) -> tuple[Any, Any]:
        first, after = (np.searchsorted(self._sorted, wanted, side) for side in ("left", "right"))
        return first, after > first

    def positions(self, wanted: Any) -> Any:
        """Where each wanted label is in the file."""
        first, is_known = self._find(wanted := np.asarray(wanted, dtype=int))
        if not is_known.all():
            raise MeshFileError(f"uses {self._what} {wanted[~is_known][0]}, which it does not have")
        return self._order[first]

    def among(self, wanted: Any) -> Any:
        """The positions of those wanted labels that it has, each once."""
        first, is_known = self._find(np.asarray(wanted, dtype=int))
        return np.unique(self._order[first[is_known]])
