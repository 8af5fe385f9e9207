"""Elements from a file of values."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from sminus_verify.adapters import values_format
from sminus_verify.adapters.interface import Adapter, NotOffered, Point, Sampling, Sites, Unreadable
from sminus_verify.adapters.values_format import Block, Table, line_of, probes_of
from sminus_verify.definition import series
from sminus_verify.definition.families import Case
from sminus_verify.definition.forms import Face, face_dimension, face_name
from sminus_verify.definition.series import Array
from sminus_verify.definition.symmetry import symmetries
from sminus_verify.errors import InputError

MAX_NOISE = 1e-4  # beyond it, a wrong space could pass
# Each kind of line, and how often it differentiates.
_STATED = {"facet": 0, "derivative": 1, "curl": 1, "div": 1, "second": 2}


class FileAdapter(Adapter):
    def __init__(self, block: Block):
        case, values = block.case, block.tables["value"]
        self._labels, self._block, self.lower = sorted(values), block, block.lower
        if not self._labels:
            raise ValueError("no values follow")
        named = {*block.entities, *block.signs, *(f for t in block.tables.values() for f in t)}
        named |= {label for _, *labels in block.transformations for label in labels}
        if unknown := named - values.keys():
            raise ValueError(f"function {min(unknown)} has no values; the file may be cut short")
        grid, probes = (
            list(map(tuple, each.tolist()))
            for each in (series.grid(case.dim, line_of(case)), probes_of(case))
        )
        vertices = list(product((0.0, 1.0), repeat=case.dim))
        vertices *= any(vertex in table for table in values.values() for vertex in vertices)
        self.sites = Sites(line_of(case), probes, vertices)
        self._values = self._table(values, grid + vertices + probes, "value")
        self._stated = {
            kind: self._table(tables, sorted({p for table in tables.values() for p in table}), kind)
            for kind in _STATED
            for tables in [block.tables[kind]]
        }
        self.dimension, self.entity_dofs = len(self._labels), {}
        self.mappings = [block.mapping] * self.dimension if block.mapping else []
        if block.signs:
            self.signs = np.array([block.signs.get(label, 1.0) for label in self._labels])
        for function, label in enumerate(self._labels if block.entities else ()):
            if label not in block.entities:
                raise ValueError(f"function {label} has no entity; the file may be cut short")
            self.entity_dofs.setdefault(block.entities[label], []).append(function)
        self._matrices = self._transformations()
        self.noise = self._rounding(np.array([self._values[point] for point in grid + probes]))
        if digits := min(block.significant["node"], block.digits):
            self.node_noise = min(10.0**-digits, self.noise)

    def _rounding(self, values: Array) -> float:
        block, line = self._block, line_of(self._block.case)
        sizes = np.sqrt((values**2).sum(axis=2).mean(axis=0))
        digits = min(block.significant["value"], block.digits)
        places = np.floor(np.log10(np.abs(values).clip(1e-300))) - digits + 1
        rounding = (10.0 ** np.maximum(places, block.last_place) / 2).max(axis=(0, 2))
        if (noise := float((rounding / np.where(sizes, sizes, np.inf)).max())) <= MAX_NOISE:
            return noise
        # At the lowest orders the values have few decimals, and some programs print no more.
        # Rounding would show in the highest coefficients.
        fitted = series.fit(self.values(series.grid(block.case.dim, line)), block.case.dim, line)
        is_rounded = np.abs(fitted[..., -1]).max() > 1e-13 * np.abs(fitted).max()
        if is_rounded or digits < block.significant["value"]:
            raise ValueError(f"{digits} significant digits are too few: print 8 or more")
        return 1e-12

    def _table(self, given: Table, points: list[Point], what: str) -> dict[Point, Array]:
        for label in self._labels:
            if missing := [point for point in points if point not in given.get(label, {})]:
                where = ", ".join(f"{self.lower + (1 - self.lower) * x:g}" for x in missing[0])
                raise ValueError(
                    f"function {label} has no {what} at ({where}), nor at {len(missing) - 1} other "
                    "points: the file is cut short, or its points are another element's"
                )
        return {p: np.array([given[label][p] for label in self._labels]) for p in points}

    def _transformations(self) -> dict[tuple[Face, int], Array]:
        entities, transformations = self._block.entities, dict[tuple[Face, int], Array]()
        for (orientation, *labels), factor in self._block.transformations.items():
            face, other = map(entities.get, labels)
            if face is None or face != other:
                raise ValueError(f"a transformation joins {labels}, which are not on one entity")
            if not 0 <= orientation < len(symmetries(face_dimension(face))):
                raise ValueError(f"{face_name(face)} has no orientation {orientation}")
            names = [self._labels[function] for function in self.entity_dofs[face]]
            matrix = transformations.setdefault(
                (face, orientation), np.zeros((len(names), len(names)))
            )
            matrix[tuple(map(names.index, labels))] = factor
        return transformations

    def label(self, function: int) -> int:
        return self._labels[function]

    def values(self, points: Array) -> Array:
        return np.stack([self._values[tuple(point)] for point in points.tolist()], axis=-1)

    def tabulate(self, order: int, points: Array) -> dict[tuple[int, ...], Array]:
        raise NotOffered("a file has derivatives only where it states them")

    def stated(self, kind: str) -> dict[Point, Array]:
        width = 1 if kind in ("curl", "div") else len(self._block.case.proxy)
        return {
            point: (1 - self.lower) ** _STATED[kind] * table.reshape(self.dimension, width, -1)
            for point, table in self._stated[kind].items()
        }

    def sampling(self) -> Sampling:
        if not (nodes := self._block.tables["node"]):
            raise NotOffered("the file has no `node` lines")
        return Sampling.of_nodes(
            [
                [(p, c, w) for p, weights in nodes[label].items() for c, w in enumerate(weights)]
                for label in self._labels
                if label in nodes
            ]
        )

    def alignment(self, face: Face) -> Any:
        return self._matrices.get((face, 0), np.eye(len(self.entity_dofs[face])))

    def transformations(self, face: Face) -> Sequence[Any]:
        others = [(face, o) for o in range(1, len(symmetries(face_dimension(face))))]
        if not (self.mappings or self._matrices) or set(others) - self._matrices.keys():
            return super().transformations(face)
        return [self.alignment(face), *(self._matrices[key] for key in others)]


def read(path: Path) -> dict[Case, Adapter | Unreadable]:
    """A damaged element fails alone. A file with no other is refused."""
    elements: dict[Case, Adapter | Unreadable] = {}
    for block in values_format.read_blocks(path):
        try:
            elements[block.case] = Unreadable(block.damage) if block.damage else FileAdapter(block)
        except ValueError as error:
            elements[block.case] = Unreadable(f"{path}, line {block.line}, {block.case}: {error}")
    if all(isinstance(element, Unreadable) for element in elements.values()):
        raise InputError(str(next(iter(elements.values()))))
    return elements


def find(elements: dict[Case, Adapter | Unreadable], case: Case) -> Adapter:
    """The file's element for a case, in whichever complex it is asked for."""
    for known, element in elements.items():
        if str(known) == str(case):
            if isinstance(element, Unreadable):
                raise element
            return element
    raise NotOffered(f"the file has no {case}")
