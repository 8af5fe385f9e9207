"""Refuse whatever would give a wrong mesh."""

from collections import Counter
from itertools import product
from typing import Any

import numpy as np

from sminus.meshes.contact import contacts
from sminus.meshes.contents import Contents, Group, MeshFileError, place
from sminus.meshes.layouts import FACETS, order_of, shape_functions
from sminus.polynomials import Array

MAX_ORDER = 4
BATCH = 2**20  # Jacobians
# A cell whose det J falls below this share of its largest value gets a closer look.
SUSPECT = 0.2
# A straight angle at a corner, as on the rim of a disc, makes det J zero to within this share.
STRAIGHT = 1e-4


def checked(mesh: Contents) -> Contents:
    """The mesh with each cell once, no empty group, and points of the cells' dimension."""
    dim, points = mesh.dim, np.asarray(mesh.points, dtype=float)
    if order_of(mesh.places) > MAX_ORDER:
        raise MeshFileError(f"has cells of order {order_of(mesh.places)}: the most is {MAX_ORDER}")
    if mesh.cells.min() < 0 or mesh.cells.max() >= len(points):
        raise MeshFileError("has a cell with a node that it does not have")
    check_points(points[np.unique(mesh.cells)], dim)
    # Gmsh's format 2 repeats a cell for each group that it is in.
    first, same = _distinct(np.sort(mesh.corners))
    number = np.argsort(np.argsort(first))[same]
    regions = {
        t: Group(name, np.unique(number[members])) for t, (name, members) in mesh.regions.items()
    }
    groups = _with_members(regions), _with_members(mesh.boundaries)
    result = Contents(points[:, :dim], mesh.cells[np.sort(first)], mesh.places, *groups)
    result.warnings = [*mesh.warnings, *_check_cells(result), *_check_facets(result)]
    return result


def check_points(used: Array, dim: int) -> None:
    if not (np.abs(used) < 1e50).all() or used.shape[1] < dim:
        raise MeshFileError("has a coordinate that is missing or not a finite number")
    if np.ptp(used[:, dim:], axis=0).max(initial=0) > 1e-10 * np.ptp(used, axis=0).max():
        raise MeshFileError(
            "has only surfaces, and they leave the plane z = constant: in Gmsh, mesh it with -3, "
            "and put its volumes in a physical group"
        )


def _distinct(rows: Any) -> tuple[Any, Any]:
    """The first place of each distinct row, and for each row which of those it is."""
    order = np.lexsort(rows.T)
    is_new = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    same = np.empty_like(order)
    same[order] = is_new.cumsum() - 1
    return order[is_new], same


def _with_members(groups: dict[int, Group]) -> dict[int, Group]:
    kept = {
        tag: Group(name or str(tag), members)
        for tag, (name, members) in sorted(groups.items())
        if len(members)
    }
    if wrong := [tag for tag in kept if not 0 <= tag < 2**31]:
        raise MeshFileError(f"has a group with the number {wrong[0]}, which PETSc cannot hold")
    for name, count in Counter(group.name for group in kept.values()).items():
        if count > 1:
            raise MeshFileError(f"has {count} groups with the name {name!r}")
    return kept


def _range_of_det(mesh: Contents, cells: Any, at: Array) -> Array:
    """The least and the largest det J at these places, over its largest size, in each cell."""
    tables = np.stack([shape_functions(mesh.places, at, axis) for axis in range(mesh.dim)])
    ranges = []
    for batch in np.array_split(cells, 1 + len(cells) * len(at) // BATCH):
        nodes = mesh.points[mesh.cells[batch]]
        rows = np.tensordot(tables, nodes - nodes[:, :1], (2, 1))
        if mesh.dim == 2:
            dets = rows[0, ..., 0] * rows[1, ..., 1] - rows[0, ..., 1] * rows[1, ..., 0]
        else:
            dets = np.einsum("...i,...i", rows[0], np.cross(rows[1], rows[2]))
        ends = np.array([dets.min(axis=0), dets.max(axis=0)])
        ranges.append(ends / np.abs(ends).max(axis=0).clip(np.finfo(float).tiny))
    return np.hstack(ranges)


def _check_cells(mesh: Contents) -> list[Warning]:
    def grid(count: int, width: float = 1) -> Array:
        return np.array(list(product(0.5 + width * np.linspace(-0.5, 0.5, count), repeat=mesh.dim)))

    order, every = order_of(mesh.places), np.arange(len(mesh.cells))
    low, high = _range_of_det(mesh, every, grid(2 * order, 0.96 if order > 1 else 1))
    senses = 1 * (low > 1e-12) - 1 * (high < -1e-12)
    if mesh.dim == 3:
        wrong = senses != (1 if senses.sum() >= 0 else -1)
    else:
        # Each surface of a file has its own sense. Two cells run opposite ways along their edge.
        around = np.where(senses[:, None] < 0, mesh.corners[:, ::-1], mesh.corners)
        edges = around[:, FACETS[2]].reshape(-1, 2)
        counts = np.bincount(same := _distinct(edges)[1])
        wrong = (senses == 0) | (counts[same] > 1).reshape(-1, 4).any(axis=1)
    if wrong.any():
        centre = _place(mesh, mesh.corners[wrong.argmax()])
        raise MeshFileError(f"has {wrong.sum()} inverted or flat cells, the first at {centre}")

    rim = (fine := grid(8 * order + 1))[(np.abs(fine - 0.5) == 0.5).any(axis=1)]
    suspects = every[np.where(senses > 0, low, -high) < SUSPECT]
    low, high = _range_of_det(mesh, suspects, rim)
    if not len(folded := suspects[np.minimum(-low, high) > STRAIGHT]):
        return []
    message = (
        f"the Jacobian turns negative near the rim of {len(folded)} cells, the first at "
        f"{_place(mesh, mesh.corners[folded[0]])}: in Gmsh, set Mesh.HighOrderOptimize"
    )
    return [RuntimeWarning(message)]


def _place(mesh: Contents, nodes: Any) -> str:
    return place(mesh.points[nodes].mean(axis=0))


def _check_facets(mesh: Contents) -> list[Warning]:
    facets = mesh.corners[:, FACETS[mesh.dim]].reshape(-1, 2 ** (mesh.dim - 1))
    groups = list(mesh.boundaries.values())
    first, same = _distinct(np.sort(np.vstack([facets, *(group.members for group in groups)])))
    counts = np.bincount(same[: len(facets)], minlength=len(first))
    if counts.max() > 2:
        where = _place(mesh, facets[first[counts.argmax()]])
        raise MeshFileError(f"has cells that overlap at {where}")
    if not (uses := counts[same[len(facets) :]]).all():
        ends = np.cumsum([len(group.members) for group in groups])
        name = groups[np.searchsorted(ends, uses.argmin(), "right")].name
        raise MeshFileError(f"has facets in the group {name!r} that belong to no cell")
    return contacts(mesh, *np.divmod(np.sort(first[counts == 1]), 2 * mesh.dim))
