"""Refuse whatever would give a wrong mesh."""

from collections import Counter
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sminus.files.contents import Contents, Group
from sminus.files.layouts import FACETS, order_of, shape_functions

MAX_ORDER = 4
BATCH = 2000  # cells


def checked(mesh: Contents) -> Contents:
    """With each cell once, only groups that have members, and points of the cells' dimension."""
    dim, points = mesh.dim, np.asarray(mesh.points, dtype=float)
    if order_of(mesh.places) > MAX_ORDER:
        raise ValueError(f"has cells of order {order_of(mesh.places)}: the most is {MAX_ORDER}")
    if mesh.cells.min() < 0 or mesh.cells.max() >= len(points):
        raise ValueError("has a cell with a node that it does not have")
    used = points[np.unique(mesh.cells)]
    if not (np.abs(used) < 1e50).all() or points.shape[1] < dim:
        raise ValueError("has a coordinate that is missing or not a finite number")
    if np.ptp(used[:, dim:], axis=0).max(initial=0) > 1e-10 * np.ptp(used, axis=0).max():
        raise ValueError(
            "has only surfaces, and they leave the plane z = constant: in Gmsh, mesh it with -3, "
            "and put its volumes in a physical group"
        )
    # Gmsh's format 2 repeats a cell for each group that it is in.
    _, first, same = np.unique(
        np.sort(mesh.corners), axis=0, return_index=True, return_inverse=True
    )
    number = np.argsort(np.argsort(first))[same]
    regions = {t: Group(name, np.unique(number[own])) for t, (name, own) in mesh.regions.items()}
    groups = _with_members(regions), _with_members(mesh.boundaries)
    result = Contents(points[:, :dim], mesh.cells[np.sort(first)], mesh.places, *groups)
    _check_cells(result)
    _check_facets(result)
    return result


def _with_members(groups: dict[int, Group]) -> dict[int, Group]:
    kept = {
        tag: Group(name or str(tag), members)
        for tag, (name, members) in sorted(groups.items())
        if len(members)
    }
    if wrong := [tag for tag in kept if not 0 <= tag < 2**31]:
        raise ValueError(f"has a group with the number {wrong[0]}, which PETSc cannot hold")
    for name, count in Counter(group.name for group in kept.values()).items():
        if count > 1:
            raise ValueError(f"has {count} groups with the name {name!r}")
    return kept


def _senses(mesh: Contents) -> Any:
    """The sign of det J in each cell, or 0 if that vanishes or changes."""
    order = order_of(mesh.places)
    # A curved cell may have a straight angle at a corner, as on the rim of a disc.
    along = 0.5 + np.linspace(-0.5, 0.5, 2 * order) * (0.96 if order > 1 else 1)
    at = np.array(list(product(along, repeat=mesh.dim)))
    tables = np.stack([shape_functions(mesh.places, at, axis) for axis in range(mesh.dim)], axis=1)
    senses = []
    for start in range(0, len(mesh.cells), BATCH):
        nodes = mesh.points[mesh.cells[start : start + BATCH]]
        volumes = np.linalg.det(tables @ (nodes - nodes[:, :1])[:, None])
        sense = np.sign(volumes[:, :1])
        is_sound = sense * volumes > 1e-12 * np.abs(volumes).max(axis=1, keepdims=True)
        senses.append(sense[:, 0] * is_sound.all(axis=1))
    return np.concatenate(senses)


def _check_cells(mesh: Contents) -> None:
    senses = _senses(mesh)
    if mesh.dim == 3:
        wrong = senses != (1 if senses.sum() >= 0 else -1)
    else:
        # Each surface of a file has its own sense. Two cells run opposite ways along their edge.
        around = np.where(senses[:, None] < 0, mesh.corners[:, ::-1], mesh.corners)
        edges = around[:, FACETS[2]].reshape(-1, 2)
        _, same, counts = np.unique(edges, axis=0, return_inverse=True, return_counts=True)
        wrong = (senses == 0) | (counts[same] > 1).reshape(-1, 4).any(axis=1)
    if wrong.any():
        centre = _place(mesh, mesh.corners[wrong.argmax()])
        raise ValueError(f"has {wrong.sum()} inverted or flat cells, the first at {centre}")


def _place(mesh: Contents, nodes: Any) -> str:
    return f"({', '.join(f'{x:.4g}' for x in mesh.points[nodes].mean(axis=0))})"


def _facets(mesh: Contents) -> tuple[Any, Any]:
    """Each facet's corners in ascending order, and the number of its cells."""
    corners = np.sort(mesh.corners[:, FACETS[mesh.dim]].reshape(-1, 2 ** (mesh.dim - 1)))
    return np.unique(corners, axis=0, return_counts=True)


def _check_facets(mesh: Contents) -> None:
    facets, counts = _facets(mesh)
    if counts.max() > 2:
        raise ValueError(f"has cells that overlap at {_place(mesh, facets[counts.argmax()])}")
    known = set(map(bytes, facets.astype(np.int64))) if mesh.boundaries else set()
    for name, members in mesh.boundaries.values():
        if not known.issuperset(map(bytes, np.sort(members).astype(np.int64))):
            raise ValueError(f"has facets in the group {name!r} that belong to no cell")


def cracks(mesh: Contents) -> str | None:
    """Cells that touch without sharing their nodes are a thin sheet, or more often a mistake."""
    facets, counts = _facets(mesh)
    corners = mesh.points[outer := facets[counts == 1]]
    centres = corners.mean(axis=1)
    gaps = KDTree(centres).query(centres, k=2)[0][:, 1]
    touch = gaps < 1e-8 * np.ptp(corners, axis=1).max(axis=1)
    if not touch.any():
        return None
    return (
        f"{touch.sum() // 2} pairs of facets coincide but do not share their nodes, the first at "
        f"{_place(mesh, outer[touch.argmax()])}: they count as boundary"
    )
