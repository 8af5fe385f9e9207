"""Gmsh's formats 2 and 4, as text or binary. meshio loses groups, and refuses some valid files."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from sminus.meshes.contents import (
    CUBES,
    PERIODIC,
    Block,
    Contents,
    Labels,
    MeshFileError,
    by_value,
    joined,
)
from sminus.meshes.layouts import gmsh_lattice
from sminus.meshes.text import decoded

# Gmsh means 4.0 by "4".
_VERSIONS = dict.fromkeys(("2", "2.0", "2.1", "2.2"), 2.2) | {"4": 4.0, "4.0": 4.0, "4.1": 4.1}
# For each shape and dimension, Gmsh's types with their numbers of nodes.
_SHAPES = {
    ("points", 0): {15: 1},
    ("lines", 1): {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    ("triangles", 2): {2: 3, 9: 6, 21: 10, 23: 15, 25: 21},
    (CUBES[2], 2): {3: 4, 16: 8, 10: 9, 36: 16, 37: 25, 38: 36, 47: 49, 48: 64, 49: 81},
    ("tetrahedra", 3): {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
    (CUBES[3], 3): {5: 8, 17: 20, 12: 27, 92: 64, 93: 125, 94: 216, 95: 343, 96: 512, 97: 729},
    ("prisms", 3): {6: 6, 18: 15, 13: 18, 90: 40, 91: 75},
    ("pyramids", 3): {7: 5, 19: 13, 14: 14, 118: 30, 119: 55},
}
_TYPES = {kind: (*key, size) for key, kinds in _SHAPES.items() for kind, size in kinds.items()}


def _sections(data: bytes) -> dict[str, bytes]:
    sections: dict[str, bytes] = {}
    place, opening = 0, re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
    while start := opening.match(data, place):
        name, end = start[1].decode(), data.find(b"$End" + start[1], start.end())
        if end < 0:
            raise MeshFileError(f"is cut off in its ${name} section")
        if name in sections and name in ("Nodes", "Elements"):
            raise MeshFileError(f"has two ${name} sections, which is not supported")
        sections[name], place = data[start.end() : end], end + len(f"$End{name}")
    if data[place:].strip():
        raise MeshFileError(
            f"is cut off or damaged after its ${['MeshFormat', *sections][-1]} section"
        )
    for name in (
        "MeshFormat",
        "ParametricNodes" if "ParametricNodes" in sections else "Nodes",
        "Elements",
    ):
        if name not in sections:
            raise MeshFileError(f"is cut off: it has no ${name} section")
    return sections


class _Numbers:
    """The numbers of one section. `layout` is a binary file's byte order and type of count."""

    def __init__(self, name: str, data: bytes, layout: tuple[str, str] | None):
        self._name, self._layout, self._place = name, layout, 0
        self._data: Any = data if layout else np.array(data.split(), dtype=float)

    def table(self, rows: int, *columns: tuple[str, int]) -> list[Any]:
        """An array for each pair of a type, "i4", "f8" or "count", and a width."""
        order, size = self._layout or ("=", "f8")
        kinds = [kind.replace("count", size) if self._layout else "f8" for kind, _ in columns]
        record = np.dtype([("", order + k, (n,)) for k, (_, n) in zip(kinds, columns, strict=True)])
        if not 0 <= rows * record.itemsize <= memoryview(self._data).nbytes - self._place:
            raise MeshFileError(f"has fewer numbers than its ${self._name} section states")
        records = np.frombuffer(self._data, record, rows, self._place)
        self._place += records.nbytes
        parts = zip(record.names or (), columns, strict=True)
        return [records[name].astype(float if kind == "f8" else int) for name, (kind, _) in parts]

    def take(self, kind: str, count: int = 1) -> list[Any]:
        return self.table(count, (kind, 1))[0].ravel().tolist()

    def stated_count(self) -> int:
        """Format 2 starts a section with a line of text, in a binary file too."""
        if not self._layout:
            return self.take("count")[0]
        self._place = self._data.index(b"\n") + 1
        return int(self._data[: self._place])

    def close(self) -> None:
        rest = memoryview(self._data).cast("B")[self._place :]
        if bytes(rest).strip() if self._layout else rest:
            raise MeshFileError(f"has more numbers than its ${self._name} section states")


def _type(kind: int) -> tuple[str, int, int]:
    if kind not in _TYPES:
        raise MeshFileError(
            f"has elements of Gmsh's type {kind}, which is not supported: use hexahedra or "
            "quadrilaterals up to order 4, and complete ones above order 2"
        )
    return _TYPES[kind]


def _names(section: bytes) -> dict[tuple[int, int], str]:
    lines = re.findall(r'^\s*(\d)\s+(\d+)\s+"(.*)"[^"\n]*$', decoded(section), re.MULTILINE)
    if section.split() and len(lines) != int(section.split()[0]):
        raise MeshFileError("has a damaged $PhysicalNames section")
    return {(int(dim), int(tag)): name for dim, tag, name in lines}


def _nodes_2(numbers: _Numbers, is_parametric: bool) -> Iterator[list[Any]]:
    count = numbers.stated_count()
    for _ in range(count if is_parametric else 1):
        yield numbers.table(1 if is_parametric else count, ("i4", 1), ("f8", 3))
        if is_parametric:
            numbers.take("f8", numbers.take("i4", 2)[0] % 3)  # a volume has no parameters


def _elements_2(section: bytes, layout: tuple[str, str] | None) -> Iterator[tuple[int, Any, Any]]:
    """For each type, the tags and the nodes. This format repeats a cell for each of its groups."""
    rows: dict[tuple[int, int], list[int]] = defaultdict(list)
    if layout:
        numbers = _Numbers("Elements", section, layout)
        left, place = numbers.stated_count(), 0
        words = numbers.take("i4", (len(section) - section.index(b"\n") - 1) // 4)
        while left > 0:
            kind, count, tags = words[place : place + 3]
            width, place, left = 1 + tags + _type(kind)[2], place + 3, left - count
            rows[kind, tags] += words[place : (place := place + count * width)]
        is_whole = (left, place) == (0, len(words))
    else:
        stated, *lines = section.splitlines()
        for label, kind, tags, *rest in (map(int, line.split()) for line in lines):
            if len(rest) != tags + _type(kind)[2]:
                raise MeshFileError(f"is damaged in its element {label}")
            rows[kind, tags] += [label, *rest]
        is_whole = int(stated) == len(lines)
    if not is_whole:
        raise MeshFileError("has more or fewer elements than its $Elements section states")
    for (kind, tags), words in rows.items():
        table = np.reshape(words, (-1, 1 + tags + _type(kind)[2]))
        yield kind, table[:, 1 : 1 + tags], table[:, 1 + tags :]


def _blocks_2(section: bytes, layout: tuple[str, str] | None, nodes: Labels) -> Iterator[Block]:
    parts: set[int] = set()
    for kind, tags, labels in _elements_2(section, layout):
        groups = by_value(np.abs(tags[:, 0])) if tags.shape[1] else {}
        groups.pop(0, None)
        parts |= set(tags[:, 3:4].ravel().tolist())
        yield Block(_type(kind)[1], _type(kind)[0], nodes.positions(labels), groups)
    if len(parts) == 1:
        raise MeshFileError(f"is piece {min(parts)} of a partitioned mesh: save it whole")


def _entities(numbers: _Numbers, version: float) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each."""
    groups = {}
    for dim, count in enumerate(numbers.take("count", 4)):
        for _ in range(count):
            (entity,) = numbers.take("i4")
            numbers.take("f8", 3 if (dim, version) == (0, 4.1) else 6)
            groups[dim, entity] = list(map(abs, numbers.take("i4", *numbers.take("count"))))
            if dim:
                numbers.take("i4", *numbers.take("count"))
    return groups


def _headers_4(numbers: _Numbers, version: float) -> Iterator[tuple[int, int, int, int]]:
    """For each block of nodes or elements: its dimension, entity, type and length."""
    blocks, left, *_ = numbers.take("count", 4 if version == 4.1 else 2)
    for _ in range(blocks):
        (*entity, kind), (count,) = numbers.take("i4", 3), numbers.take("count")
        dim, tag = entity if version == 4.1 else entity[::-1]
        left -= count
        yield dim, tag, kind, count
    if left:
        raise MeshFileError("has more or fewer nodes or elements than it states")


def _nodes_4(numbers: _Numbers, version: float) -> Iterator[list[Any]]:
    for dim, _, is_parametric, count in _headers_4(numbers, version):
        columns = ("f8", 3 + dim * is_parametric)
        if version == 4.1:
            labels, x = numbers.table(count, ("count", 1))[0], numbers.table(count, columns)[0]
        else:
            labels, x = numbers.table(count, ("i4", 1), columns)
        yield [labels, x[:, :3]]


def _blocks_4(numbers: _Numbers, version: float, nodes: Labels, groups: Any) -> Iterator[Block]:
    for _, entity, kind, count in _headers_4(numbers, version):
        shape, dim, size = _type(kind)
        (table,) = numbers.table(count, ("count" if version == 4.1 else "i4", 1 + size))
        tags = dict.fromkeys(groups.get((dim, entity), ()), np.arange(count))
        yield Block(dim, shape, nodes.positions(table[:, 1:]), tags)
    numbers.close()


def _places(dim: int, nodes: int) -> Any:
    order = next(p for p in range(1, nodes) if (p + 1) ** dim >= nodes)
    return gmsh_lattice(dim, order)[:nodes] / order


def read(data: bytes) -> Contents:
    sections = _sections(data)
    line, _, one = sections["MeshFormat"].partition(b"\n")
    stated, is_binary, width = line.decode().split()
    if not (version := _VERSIONS.get(stated)):
        raise MeshFileError(f"has Gmsh's format {stated}: save it as 2.2 or 4.1")
    if sections.get("Periodic", b"").strip(b"0\0 \t\r\n"):
        raise MeshFileError(PERIODIC.format("its $Periodic section"))
    if "PartitionedEntities" in sections:
        raise MeshFileError("is partitioned: save it whole")
    layout = ("<" if one.startswith(b"\1") else ">", f"u{width}") if is_binary == "1" else None

    def numbers_of(name: str) -> _Numbers:
        return _Numbers(name, sections[name], layout)

    numbers = numbers_of("ParametricNodes" if "Nodes" not in sections else "Nodes")
    parts = (
        _nodes_4(numbers, version) if version > 3 else _nodes_2(numbers, "Nodes" not in sections)
    )
    labels, points = map(
        np.vstack, zip([np.zeros((0, 1), int), np.zeros((0, 3))], *parts, strict=True)
    )
    numbers.close()
    nodes = Labels(labels.ravel(), "node")
    if version < 3:
        blocks = _blocks_2(sections["Elements"], layout, nodes)
    else:
        groups = _entities(numbers_of("Entities"), version) if "Entities" in sections else {}
        blocks = _blocks_4(numbers_of("Elements"), version, nodes, groups)
    return joined(points, list(blocks), _places, _names(sections.get("PhysicalNames", b"")))
