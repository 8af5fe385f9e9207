"""Abaqus input. meshio would drop its surfaces, and all but the last block of nodes."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sminus.files.contents import CUBES, PERIODIC, Contents, Group, dimension_of, positions
from sminus.files.layouts import ABAQUS, FACETS, up_to_quadratic

# The sides S1, S2, ... among `FACETS`.
_SIDES = {2: (0, 1, 2, 3), 3: (4, 5, 0, 1, 2, 3)}
_SHAPES = {
    2: dict.fromkeys((4, 8, 9), CUBES[2]) | dict.fromkeys((3, 6), "triangles"),
    3: dict.fromkeys((8, 20, 27), CUBES[3]) | dict.fromkeys((4, 10), "tetrahedra"),
}
_TIES = ("EQUATION", "MPC", "TIE", "CYCLIC SYMMETRY MODEL")
# These move nodes, make more of them, or are in other files.
_UNREAD = ("INCLUDE", "SYSTEM", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")


class _Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    rows: list[list[str]]


def _fields(line: str) -> list[str]:
    return [field.strip() for field in re.findall(r'(?:"[^"]*"|[^,])+', line) if field.strip()]


def _cards(lines: Sequence[str]) -> Iterator[_Card]:
    text = "\n".join(line for line in lines if line and not line.startswith("**"))
    for card in f"\n{text}".split("\n*")[1:]:
        head, *rows = card.split("\n")
        while head.endswith(",") and rows and "=" in rows[0]:
            head += rows.pop(0)
        keyword, *settings = _fields(head)
        pairs = (setting.partition("=") for setting in settings)
        options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        yield _Card(" ".join(keyword.upper().split()), options, list(map(_fields, rows)))


def _check(cards: Sequence[_Card]) -> None:
    for keyword, options, _ in cards:
        if keyword in _TIES:
            raise ValueError(PERIODIC.format(f"its *{keyword}"))
        if keyword in _UNREAD or "INPUT" in options or options.get("SYSTEM", "R") != "R":
            raise ValueError(f"has a *{keyword} that is not read: write all nodes and cells out")
    instances = [card for card in cards if card.keyword == "INSTANCE"]
    if instances[1:] or any(card.rows for card in instances):
        raise ValueError("is an assembly of placed parts: write it without parts and assemblies")


def _kind(name: str) -> tuple[int, str, int]:
    """The last figures of a type count its nodes, as in C3D20R, CPS4 and T3D2."""
    if not (parts := re.fullmatch(r"([A-Z]+)(\dD)?(\d+)[A-Z]*\d?", name.upper())):
        raise ValueError(f"has elements of the unknown type {name!r}")
    family, space, nodes = parts[1], parts[2], int(parts[3])
    if family in ("T", "B"):
        return 1, "lines", nodes if space else nodes % 10 + 1
    dim = 3 if space == "3D" and family.endswith("C") else 2
    return dim, _SHAPES[dim].get(nodes, f"{name} elements"), nodes


def _labels(words: Sequence[str], sets: dict[str, list[int]]) -> Iterator[int]:
    """A word is a label or the name of a set, perhaps after the name of the one instance."""
    for word in words:
        own = word.strip('"').upper()
        own = own if own in sets else own.rpartition(".")[2]
        if not own.isdigit() and own not in sets:
            raise ValueError(f"uses the element set {word}, which it does not have")
        yield from [int(own)] if own.isdigit() else sets[own]


def read(lines: Sequence[str]) -> Contents:
    _check(cards := list(_cards(lines)))
    nodes = [row for card in cards if card.keyword == "NODE" for row in card.rows]
    if len({len(row) for row in nodes}) != 1:
        raise ValueError("has no nodes, or some with more coordinates than others")
    blocks = []
    names: dict[str, str] = {}
    sets: dict[str, list[int]] = defaultdict(list)
    sides: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for keyword, options, rows in cards:
        words, name = [word for row in rows for word in row], options.get("ELSET", "")
        if keyword == "ELEMENT":
            kind = _kind(options.get("TYPE", ""))
            if len(words) % (1 + kind[2]):
                raise ValueError(f"is cut off or damaged in its {options['TYPE']} elements")
            blocks.append((kind, np.array(words, dtype=int).reshape(-1, 1 + kind[2])))
            sets[name.upper()] += blocks[-1][1][:, 0].tolist()
        elif keyword == "ELSET" and "GENERATE" in options:
            for first, last, step, *_ in (map(int, [*row, "1"]) for row in rows):
                sets[name.upper()] += range(first, last + 1, step)
        elif keyword == "ELSET":
            sets[name.upper()] += list(_labels(words, sets))
        elif keyword == "SURFACE" and options.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            for row in rows:
                if not re.fullmatch("S[1-6]", side := row[-1].upper()):
                    raise ValueError(f"names no side, such as S1, in the surface {options['NAME']}")
                sides[options["NAME"]] += [(label, side) for label in _labels(row[:1], sets)]
        if name and "INTERNAL" not in options:
            names.setdefault(name.upper(), name)

    dim, labels = dimension_of(kind for kind, _ in blocks), [int(row[0]) for row in nodes]

    def table(own: int, width: int | None) -> tuple[Any, Any]:
        rows = [block[:, : width and 1 + width] for kind, block in blocks if kind[0] == own]
        whole = np.vstack(rows or [np.zeros((0, 2**own + 1), dtype=int)])
        return whole[:, 0], positions(labels, whole[:, 1:], "node")

    (cell_labels, cells), (facet_labels, facets) = table(dim, None), table(dim - 1, 2 ** (dim - 1))
    regions, boundaries = [], []
    for key, name in names.items():
        regions.append(Group(name, np.flatnonzero(np.isin(cell_labels, sets[key]))))
        boundaries.append(Group(name, facets[np.isin(facet_labels, sets[key])]))
    for name, pairs in sides.items():
        rows = positions(cell_labels, [label for label, _ in pairs], "element")
        corners = FACETS[dim][[_SIDES[dim][int(side[1]) - 1] for _, side in pairs]]
        boundaries.append(Group(name, np.take_along_axis(cells[rows], corners, axis=1)))

    def numbered(groups: list[Group]) -> dict[int, Group]:
        return dict(enumerate((group for group in groups if len(group.members)), 1))

    points = np.array([row[1:4] for row in nodes], dtype=float)
    places = up_to_quadratic(dim, cells.shape[1], ABAQUS)
    return Contents(points, cells, places, numbered(regions), numbered(boundaries))
