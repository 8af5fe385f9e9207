"""Gmsh's formats 2 and 4. The groups are read here, since meshio keeps one for each entity."""

import re
from io import BytesIO
from typing import Any

import meshio
import numpy as np

from sminus.files import through_meshio
from sminus.files.contents import PERIODIC, Contents
from sminus.files.text import decoded

# meshio takes "4" for 4.1, and Gmsh means 4.0 by it.
_VERSIONS = {"2": "2.2", "2.0": "2.2", "2.1": "2.2", "2.2": "2.2"}
_VERSIONS |= {"4": "4.0", "4.0": "4.0", "4.1": "4.1"}


def _sections(data: bytes) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    place, opening = 0, re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
    while start := opening.match(data, place):
        name, end = start[1].decode(), data.find(b"$End" + start[1], start.end())
        if end < 0:
            raise ValueError(f"is cut off in its ${name} section")
        if name in found and name in ("Nodes", "Elements"):
            raise ValueError(f"has two ${name} sections")
        found[name], place = data[start.end() : end], end + len(f"$End{name}")
    if data[place:].strip():
        raise ValueError(f"is cut off or damaged after its ${[*found, 'MeshFormat'][-2]} section")
    for name in ("MeshFormat", "Nodes", "Elements"):
        if name not in found:
            raise ValueError(f"is cut off: it has no ${name} section")
    return found


def _names(section: bytes) -> dict[tuple[int, int], str]:
    lines = re.findall(r'^\s*(\d)\s+(\d+)\s+"(.*)"\s*$', decoded(section), re.MULTILINE)
    if section.split() and len(lines) != int(section.split()[0]):
        raise ValueError("has a damaged $PhysicalNames section")
    return {(int(dim), int(tag)): name for dim, tag, name in lines}


def _entities(section: bytes, version: str, size: str | None) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each. `size` is the type of a count, in a binary file."""
    words, stream = iter(section.split()), BytesIO(section)

    def take(kind: str, count: int = 1) -> list[Any]:
        if size is None:
            return [(float if kind == "f8" else int)(next(words)) for _ in range(count)]
        dtype = np.dtype(size if kind == "count" else kind)
        return np.frombuffer(stream.read(count * dtype.itemsize), dtype, count).tolist()

    found = {}
    for dim, count in enumerate(take("count", 4) if section else ()):
        for _ in range(count):
            (entity,) = take("i4")
            take("f8", 3 if (dim, version) == (0, "4.1") else 6)
            found[dim, entity] = [abs(tag) for tag in take("i4", *take("count"))]
            if dim:
                take("i4", *take("count"))
    return found


def read(data: bytes) -> Contents:
    sections = _sections(data)
    stated, is_binary, width = sections["MeshFormat"].split(b"\n")[0].decode().split()
    if not (version := _VERSIONS.get(stated)):
        raise ValueError(f"has Gmsh's format {stated}: save it as 2.2 or 4.1")
    if sections.get("Periodic", b"").strip(b"0\0 \t\r\n"):
        raise ValueError(PERIODIC.format("its $Periodic section"))
    if "PartitionedEntities" in sections:
        raise ValueError("is partitioned: save it whole")

    sections["MeshFormat"] = sections["MeshFormat"].replace(stated.encode(), version.encode(), 1)
    kept = (
        b"$%b\n%b$End%b\n" % (name.encode(), sections[name], name.encode())
        for name in ("MeshFormat", "Nodes", "Elements")
    )
    mesh = through_meshio.read(meshio.gmsh.read, b"".join(kept))
    # meshio stops at the stated count, and would drop the rest without a word.
    lines = 1 + sum(map(len, mesh.cells)) + len(mesh.cells) * (version != "2.2")
    if is_binary == "0" and sections["Elements"].count(b"\n") != lines:
        raise ValueError("has more or fewer elements than its $Elements section states")

    tags: list[dict[int, Any]]
    if version == "2.2":
        physical = mesh.cell_data.get("gmsh:physical", [[]] * len(mesh.cells))
        tags = [through_meshio.by_value(np.abs(values)) for values in physical]
        tags = [{tag: own[tag] for tag in own if tag} for own in tags]
    else:
        size = f"u{width}" if is_binary == "1" else None
        groups = _entities(sections.get("Entities", b""), version, size)
        tags = [
            dict.fromkeys(groups.get((block.dim, entity[0]), ()) if len(block) else (), np.s_[:])
            for block, entity in zip(mesh.cells, mesh.cell_data["gmsh:geometrical"], strict=True)
        ]
    return through_meshio.contents(mesh, tags, _names(sections.get("PhysicalNames", b"")))
