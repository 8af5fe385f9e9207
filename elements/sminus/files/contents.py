"""What every format is read into."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sminus.polynomials import Array

CUBES = {2: "quadrilaterals", 3: "hexahedra"}
PERIODIC = "has periodic or tied sides, which are not supported: to make them walls, remove {}"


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

    @property
    def dim(self) -> int:
        return self.places.shape[1]

    @property
    def corners(self) -> Any:
        return self.cells[:, : 2**self.dim]


def dimension_of(kinds: Iterable[tuple[int, str, int]]) -> int:
    """From the dimension, the name and the number of nodes of each block's cells."""
    kinds = set(kinds)
    dim = max((kind[0] for kind in kinds), default=0)
    names = sorted({name for own, name, _ in kinds if own == dim > 1})
    if names != [CUBES.get(dim)]:
        raise ValueError(
            f"has {' and '.join(names) or 'no cells'}, and needs hexahedra or quadrilaterals "
            "alone: in Gmsh, set Mesh.SubdivisionAlgorithm to 2, or in 2D to 1"
        )
    if len(counts := sorted({nodes for own, _, nodes in kinds if own == dim})) > 1:
        raise ValueError(f"has cells of {counts[0]} and of {counts[1]} nodes: give all one order")
    return dim


def tag_of(group: str | int, names: Mapping[str, int] | None, what: str) -> int:
    """From a name or a number. A mesh that was not read from a file has no `names`."""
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


def positions(labels: Any, wanted: Any, what: str) -> Any:
    """Where each wanted label is among the labels that a file gave its nodes or cells."""
    order = np.argsort(labels)
    ordered, wanted = np.asarray(labels)[order], np.asarray(wanted)
    if len(twice := ordered[1:][np.diff(ordered) == 0]):
        raise ValueError(f"has {what} {twice[0]} twice")
    if not (is_known := np.isin(wanted, ordered)).all():
        raise ValueError(f"uses {what} {wanted[~is_known][0]}, which it does not have")
    return order[np.searchsorted(ordered, wanted)]
