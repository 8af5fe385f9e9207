"""The mesh of a model that is flat, or that has one instance of one part.

A part and the assembly each have their own numbers and names.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sminus.meshes.abaqus.keywords import Card, Kind, cards, fields, kind_of
from sminus.meshes.contents import (
    AxisymmetryWarning,
    Contents,
    Group,
    Labels,
    MeshFileError,
    dimension_of,
)
from sminus.meshes.layouts import ABAQUS, FACETS, up_to_quadratic

# The sides S1, S2, ... among `FACETS`. The edges E1, E2, ... of a shell are those of a plane cell.
_SIDES = {2: (0, 1, 2, 3), 3: (4, 5, 0, 1, 2, 3)}


def _scopes(given: Iterator[Card]) -> tuple[list[Card], list[Card], str, list[Warning]]:
    """The cards of the instance with those of its part, the others, and the instance's name."""
    outer: list[Card] = []
    parts: dict[str, list[Card]] = {}
    instances: list[tuple[Card, list[Card]]] = []
    stack = [("", outer)]
    for card in given:
        scope: list[Card] = outer if card.keyword == "ASSEMBLY" else []
        if card.keyword in ("PART", "INSTANCE", "ASSEMBLY"):
            stack.append((card.keyword, scope))
            instances += [(card, scope)] * (card.keyword == "INSTANCE")
            parts |= {card.options.get("NAME", "").upper(): scope} if card.keyword == "PART" else {}
        elif not card.keyword.startswith("END "):
            stack[-1][1].append(card)
        elif f"END {stack.pop()[0]}" != card.keyword:
            raise MeshFileError(f"is damaged: its *{card.keyword} ends nothing")
    if stack[1:]:
        raise MeshFileError(f"is cut off: it has no *END {stack[-1][0]}")
    if not instances:
        if len(parts) != 1 or any(card.keyword == "ELEMENT" for card in outer):
            return outer, [], "", []
        ((name, scope),) = parts.items()
        return (
            scope,
            outer,
            name,
            [RuntimeWarning("its part has no instance, so it may be cut off")],
        )
    (instance, scope), shift = (
        instances[0],
        [word for line in instances[0][0].lines for word in fields(line)],
    )
    if instances[1:] or any(map(_real, shift)):
        raise MeshFileError("is an assembly of placed parts: write it without parts and assemblies")
    if (part := instance.options.get("PART", "").upper()) not in parts:
        raise MeshFileError(f"uses the part {part!r}, which it does not have")
    return parts[part] + scope, outer, instance.options.get("NAME", ""), []


def _real(word: str) -> float:
    if "<" in word:
        raise MeshFileError(f"uses the *PARAMETER {word.strip()}, which is not supported")
    return float(word.upper().replace("D", "E").replace(" ", "") or 0)


def _elements(scope: Sequence[Card]) -> Iterator[tuple[Card, Kind, Any]]:
    """Each block's table has a label and the nodes in a row. A line has only its ends."""
    for card in (card for card in scope if card.keyword == "ELEMENT"):
        kind, rows = kind_of(card.options.get("TYPE", "")), list(map(fields, card.lines))
        if kind.dim < 2:  # a beam may list a node for its orientation too
            rows = [[row[0], *([row[1], row[kind.nodes]] if kind.dim else [])] for row in rows]
        words, width = (
            [word for row in rows for word in row],
            1 + (0, 2, *[kind.nodes] * 2)[kind.dim],
        )
        if len(words) % width or not words:
            raise MeshFileError(f"is cut off or damaged in its {card.options['TYPE']} elements")
        yield card, kind, np.array(words, dtype=int).reshape(-1, width)


class _Names:
    """The element sets and surfaces of one scope, in the labels of the mesh's elements.

    :param part: the names of the instance, which those of the assembly may use.
    """

    def __init__(self, scope: Sequence[Card], blocks: Any, part: Any = None, instance: str = ""):
        self.sets: dict[str, list[int]] = defaultdict(list)
        self.sides: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self.spelling: dict[tuple[str, str], str] = {}
        self._part, self._prefix = part, f"{instance.upper()}."
        # The assembly's own elements are springs and the like, which are no part of the mesh.
        self._others = (
            {label for *_, table in blocks for label in table[:, 0].tolist()} if part else ()
        )
        tables = (table for *_, table in blocks)
        for keyword, options, lines in scope:
            name, rows = (
                options.get("NAME" if keyword == "SURFACE" else "ELSET", ""),
                map(fields, lines),
            )
            key, within = name.upper(), self._prefix * ("INSTANCE" in options)
            if keyword == "ELEMENT":
                self.sets[key] += next(tables)[:, 0].tolist() * (not part)
            elif keyword == "ELSET" and "GENERATE" in options:
                for first, last, step, *_ in (map(int, [*row, "1"]) for row in rows):
                    labels = range(first, last + 1, step)
                    self.sets[key] += (n for n in labels if within or n not in self._others)
            elif keyword == "ELSET":
                self.sets[key] += [
                    n for row in rows for word in row for n in self.labels(within + word)
                ]
            elif keyword == "SURFACE" and "ELEMENT".startswith(options.get("TYPE", "").upper()):
                for row in rows:
                    if (
                        not re.fullmatch("S[1-6]|E[1-4]|SPOS|SNEG", side := row[-1].upper())
                        or not row[1:]
                    ):
                        raise MeshFileError(f"names no side, such as S1, in the surface {name}")
                    self.sides[key] += [(label, side) for label in self.labels(row[0])]
            if name and not (keyword == "ELSET" and "INTERNAL" in options):
                self.spelling.setdefault(("side" if keyword == "SURFACE" else "set", key), name)

    def labels(self, word: str) -> list[int]:
        """A word is a label or the name of a set, perhaps after the name of the instance."""
        if (key := word.replace('"', "").upper()).isdigit():
            return [] if int(key) in self._others else [int(key)]
        if key in self.sets:
            return self.sets[key]
        if self._part:
            return self._part.labels(
                word.replace('"', "")[len(self._prefix) * key.startswith(self._prefix) :]
            )
        raise MeshFileError(f"uses the element set {word}, which it does not have")


def read(lines: Sequence[str]) -> Contents:
    inner, outer, instance, warnings = _scopes(cards(lines))
    blocks, others = list(_elements(inner)), list(_elements(outer))
    dim = dimension_of(kind[:3] for _, kind, _ in blocks)
    if any(kind.dim >= dim for _, kind, _ in others):
        raise MeshFileError("has cells in its assembly too: write it without parts and assemblies")
    if any(kind.is_axisymmetric for _, kind, _ in blocks):
        warnings.append(
            AxisymmetryWarning("its elements are axisymmetric, and the mesh is their plane")
        )
    rows = [
        f"{line},,,".split(",") for card in inner if card.keyword == "NODE" for line in card.lines
    ]
    nodes = Labels([int(row[0]) for row in rows], "node")
    points = np.array([list(map(_real, row[1:4])) for row in rows])

    def table(dimension: int, width: int | None) -> tuple[Labels, Any]:
        parts = [
            rows[:, : width and 1 + width]
            for _, kind, rows in blocks
            if kind.dim == dimension and kind.shape != "triangles"
        ]
        whole = np.vstack(parts or [np.zeros((0, 2**dimension + 1), dtype=int)])
        return Labels(whole[:, 0], "element"), nodes.positions(whole[:, 1:])

    (cell_labels, cells), (facet_labels, facets) = table(dim, None), table(dim - 1, 2 ** (dim - 1))
    every = Labels(np.concatenate([rows[:, 0] for *_, rows in blocks]), "element")

    def surface(name: str, pairs: list[tuple[int, str]]) -> Any:
        every.positions([label for label, _ in pairs])
        letters = "S" if dim == 3 else "SE"
        sides = [(n, int(s[1]) - 1) for n, s in pairs if s[0] in letters and s[1].isdigit()]
        if any(side >= 2 * dim for _, side in sides):
            raise MeshFileError(f"has sides in the surface {name} that are no cell's facets")
        corners = FACETS[dim][[_SIDES[dim][side] for _, side in sides]]
        dimension = np.take_along_axis(
            cells[cell_labels.positions([n for n, _ in sides])], corners, 1
        )
        return np.vstack(
            [dimension, facets[facet_labels.among([n for n, s in pairs if s[1] in "PN"])]]
        )

    part = _Names(inner, blocks)
    assembly = _Names(outer, others, part, instance)
    regions, sets, surfaces = [], [], []
    for names in (part, assembly):
        for (what, key), name in names.spelling.items():
            if names is part and (what, key) in assembly.spelling:
                name = f"{instance}.{name}"
            if what == "side":
                surfaces.append(Group(name, surface(name, names.sides[key])))
            else:
                regions.append(Group(name, cell_labels.among(names.sets[key])))
                sets.append(Group(name, facets[facet_labels.among(names.sets[key])]))

    def numbered(groups: list[Group]) -> dict[int, Group]:
        return dict(enumerate((group for group in groups if len(group.members)), 1))

    places = up_to_quadratic(dim, cells.shape[1], ABAQUS)
    return Contents(points, cells, places, numbered(regions), numbered(sets + surfaces), warnings)
