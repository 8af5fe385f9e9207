"""Whether the boundary is a boundary: no outer facet has a cell behind it, or lies within one.

If two parts of a mesh touch or overlap, an outer facet of one meets a cell of the other. A tree of
boxes gives the pairs that might, and Newton's method finds the facet's deepest point in the cell.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sminus.meshes.contents import ContactWarning, Contents, place
from sminus.meshes.layouts import CORNERS, FACETS, order_of, shape_functions
from sminus.polynomials import Array

SINGLE = 1e-6  # of the largest coordinate: a file may have single precision
GAP = 1e-4  # of a facet's shortest side: parts that are closer than this touch
CURVED_GAP = 2e-3  # the same for a curved cell, since two meshes of one surface differ
RIM = 1e-2  # of a facet's sides: so much is left out, where the neighbours touch it
CORE = 0.05  # the search aims for the cell less this much of its sides
STEP = 1e-3  # in reference coordinates, at which the search has settled
DAMPING = 0.8  # of each further step along the facet, which may else swing in a thin, curved cell
MAX_STEPS = 40
BATCH = 2**21  # numbers


class _Maps:
    """The map of each cell from the unit square or cube, as a polynomial."""

    def __init__(self, mesh: Contents):
        self._mesh, self._powers = mesh, np.arange(order_of(mesh.places) + 1)
        along = self._powers / self._powers[-1]
        lattice = np.array(list(product(along, repeat=mesh.dim)))
        monomials = np.prod(lattice[:, None] ** (lattice * self._powers[-1]).round(), axis=2)
        self._fit = np.linalg.solve(monomials, shape_functions(mesh.places, lattice))

    def of(self, cells: Any) -> Array:
        return self._fit @ self._mesh.points[self._mesh.cells[cells]]

    def at(self, coefficients: Array, places: Array) -> tuple[Array, Array]:
        """The point and the Jacobian."""
        (count, dim), powers = places.shape, self._powers
        values = places[:, :, None] ** powers
        tables = np.stack([values, powers * np.roll(values, 1, axis=2)], axis=2)
        partial = coefficients[:, None]
        for axis in range(dim):
            partial = tables[:, None, axis] @ partial.reshape(count, 2**axis, len(powers), -1)
        partial = partial.reshape(count, 2**dim, dim)
        return partial[:, 0], partial[:, 2 ** np.arange(dim)[::-1]].transpose(0, 2, 1)


def _inverse(matrices: Array) -> Array:
    is_flat = ~(np.abs(np.linalg.det(matrices)) > 0)
    return np.linalg.inv(np.where(is_flat[:, None, None], np.eye(matrices.shape[1]), matrices))


def _meeting_boxes(queries: Array, boxes: Array) -> Iterator[tuple[Any, Any]]:
    """The pairs that meet, in batches. A box is its lowest corner, and minus its highest."""
    order = KDTree(boxes[:, 0] - boxes[:, 1], leafsize=1).indices
    levels = [np.full((1 << len(order).bit_length(), *boxes.shape[1:]), np.inf)]
    levels[0][np.arange(len(order)) * len(levels[0]) // len(order)] = boxes[order]
    while len(levels[-1]) > 1:
        levels.append(np.minimum(levels[-1][::2], levels[-1][1::2]))
    for first in np.array_split(np.arange(len(queries)), 1 + len(queries) // 2**12):
        second = np.zeros_like(first)
        for level in levels[-2::-1]:
            first, second = first.repeat(2), (2 * second[:, None] + (0, 1)).ravel()
            meet = (level[second] + queries[first, ::-1] <= 0).all(axis=(1, 2))
            first, second = first[meet], second[meet]
        yield first, order[-(-second * len(order) // len(levels[0]))]


def _boxes(points: Array, margin: Any) -> Array:
    return np.stack([points.min(axis=1), -points.max(axis=1)], axis=1) - margin


def _sheets(corners: Array, normals: Array, reach: Array) -> Any:
    """For each outer facet, the one that lies on it and faces it, or -1."""
    distances, nearest = KDTree(centres := corners.mean(axis=1)).query(centres, k=2)
    other = np.where(nearest[:, 0] == np.arange(len(centres)), nearest[:, 1], nearest[:, 0])
    gaps = np.linalg.norm(corners[:, :, None] - corners[other][:, None], axis=3).min(axis=2)
    is_twin = (gaps.max(axis=1) <= reach) & (distances[:, 1] <= reach)
    return np.where(is_twin & ((normals * normals[other]).sum(axis=1) < 0), other, -1)


def _search(maps: _Maps, origins: Any, start: Array, other: Any, gap: Array) -> Array:
    """The point of each pair at which the facet meets the other cell, or NaN.

    :param start: the centre of the facet, in the reference coordinates of its own cell.
    """
    first, second, is_free = maps.of(origins), maps.of(other), start == 0.5
    s, xi, live = start.copy(), np.full(start.shape, 0.5), np.arange(len(origins))
    touching = np.full(start.shape, np.nan)
    for count in range(MAX_STEPS):
        (point, tangents), (image, jacobian) = maps.at(first[live], s), maps.at(second[live], xi)
        inverse, before = _inverse(jacobian), np.hstack([s, xi])
        slopes, target = inverse @ tangents, xi + (inverse @ (point - image)[..., None])[..., 0]
        for axis, slope in enumerate(slopes.transpose(2, 0, 1)):
            pull = ((target.clip(CORE, 1 - CORE) - target) * slope).sum(axis=1)
            step = (s[:, axis] + pull / (slope**2).sum(axis=1)).clip(RIM, 1 - RIM) - s[:, axis]
            step *= is_free[live, axis] * DAMPING**count
            s[:, axis] += step
            target += step[:, None] * slope
        xi = target.clip(STEP, 1 - STEP)
        done = ~(np.abs(np.hstack([s, xi]) - before).max(axis=1) > STEP)
        # Step off the facet to either side. Inwards, that stays within its own cell.
        outwards = (2 * start[live[done]] - 1)[:, None] @ _inverse(tangents[done])
        thickness = 1 / np.linalg.norm(outwards[:, 0], axis=1)
        across = (inverse[done] @ outwards.transpose(0, 2, 1))[..., 0] * thickness[:, None]
        for distance in (gap[live[done]], -np.minimum(gap[live[done]], STEP * thickness)):
            is_inside = (np.abs(target[done] + distance[:, None] * across - 0.5) < 0.5).all(axis=1)
            touching[live[done][is_inside]] = point[done][is_inside]
        live, s, xi = live[~done], s[~done], xi[~done]
        if not len(live):
            break
    return touching


def contacts(mesh: Contents, cells: Any, sides: Any) -> list[Warning]:
    """Find where outer facets touch. Each is given by its cell and its number there."""
    maps, reference = _Maps(mesh), CORNERS[mesh.dim][FACETS[mesh.dim]]
    corners = mesh.points[np.take_along_axis(mesh.corners[cells], FACETS[mesh.dim][sides], axis=1)]
    start = reference.mean(axis=1)[sides]
    centres, jacobians = maps.at(maps.of(cells), start)
    normals = ((2 * start - 1)[:, None] @ _inverse(jacobians))[:, 0]
    size = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min(axis=1)
    round_off = np.minimum(SINGLE * np.abs(corners).max(), STEP * size)
    twins = _sheets(corners, normals, round_off)
    behind = np.where(twins < 0, -1, cells[twins])

    nodes = mesh.points[mesh.cells]
    # A curved cell may bulge beyond its nodes, by a part of their distance from the straight cell.
    bent = nodes - shape_functions(CORNERS[mesh.dim], mesh.places) @ nodes[:, : 2**mesh.dim]
    bulge = np.abs(bent).max(axis=1, keepdims=True)
    gap = np.maximum(bulge[cells].max(axis=(1, 2)).clip(GAP * size, CURVED_GAP * size), round_off)
    inset = corners + RIM / 2 * (corners.mean(axis=1, keepdims=True) - corners)
    queries = _boxes(inset, 2 * bulge[cells] + gap[:, None, None])
    touching = np.full(centres.shape, np.nan)
    for facets, others in _meeting_boxes(queries, _boxes(nodes, bulge)):
        pairs = np.flatnonzero((others != cells[facets]) & (others != behind[facets]))
        for batch in filter(len, np.array_split(pairs, 1 + len(pairs) * mesh.places.size // BATCH)):
            chosen = facets[batch]
            points = _search(maps, cells[chosen], start[chosen], others[batch], gap[chosen])
            touching[chosen[np.isfinite(points[:, 0])]] = points[np.isfinite(points[:, 0])]

    warnings: list[Warning] = []
    if len(wrong := touching[np.isfinite(touching[:, 0])]):
        warnings.append(
            ContactWarning(
                f"{len(wrong)} outer facets touch or cut other cells, the first at "
                f"{place(wrong[0])}: they count as boundary. To join the parts in Gmsh, use "
                "BooleanFragments or Coherence before meshing, and leave no hanging nodes"
            )
        )
    if len(sheet := centres[twins >= 0]):
        warnings.append(
            RuntimeWarning(
                f"{len(sheet) // 2} pairs of facets coincide but do not share their nodes, the "
                f"first at {place(sheet[0])}: they count as boundary"
            )
        )
    return warnings
