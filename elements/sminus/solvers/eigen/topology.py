"""Count the static fields of a cavity: those with no curl that are not gradients.

They are the first cohomology of the mesh relative to its walls. Each vertex, edge, face and cell
holds one node of Q_2, so that space numbers them on any mesh, extruded and periodic ones too.
"""

from itertools import combinations
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sminus.for_firedrake.numbering import cell_nodes, global_numbers, reference_nodes
from sminus.solvers.common.walls import wall_nodes


class Topology(NamedTuple):
    floating: int  # parts of the domain that touch no wall
    static: int


def entities(space: fd.FunctionSpace) -> Any:
    """The nodes of Q_2 in each cell of this rank, as a block of 3 along each axis."""
    steps = np.rint(2 * reference_nodes(space)).astype(int)
    return cell_nodes(space)[:, np.lexsort(steps.T[::-1])].reshape(-1, *[3] * steps.shape[1])


def topology_of(fields: fd.FunctionSpace, is_fixed: Any) -> Topology:
    """Count for an H(curl) space, of which these of this rank's unknowns are on the walls."""
    space = fd.FunctionSpace(fields.mesh(), "Q", 2)
    numbers, comm = global_numbers(space), space.comm
    walls = np.flatnonzero(wall_nodes(space, fields, is_fixed))
    parts = comm.gather((numbers[entities(space)], numbers[walls]))
    return comm.bcast(parts and _count(*map(np.concatenate, zip(*parts, strict=True))))


def _count(cells: Any, walls: Any) -> Topology:
    axes, is_wall = range(1, cells.ndim), np.zeros(cells.max() + 1, dtype=bool)
    is_wall[walls] = True

    def spanned_by(*directions: int) -> Any:
        """The blocks of the edges or faces along these axes."""
        moved = np.moveaxis(cells, directions, range(-len(directions), 0))
        ends = (np.s_[:], *[np.s_[::2]] * (len(axes) - len(directions)))
        return moved[ends].reshape(-1, *[3] * len(directions))

    edges = np.concatenate([spanned_by(axis) for axis in axes])
    faces = np.concatenate([spanned_by(*pair) for pair in combinations(axes, 2)])
    edges = edges[np.unique(edges[:, 1], return_index=True)[1]]
    faces = faces[np.unique(faces[:, 1, 1], return_index=True)[1]]

    # A gradient can cancel any field on a spanning tree, so only the other edges count.
    floating, tree = _forest(edges, is_wall)
    sides = np.stack([faces[:, :, 0], faces[:, 2], faces[:, :, 2], faces[:, 0]], axis=1)
    signs = np.where(sides[..., 0] <= sides[..., 2], 1.0, -1.0) * [1, 1, -1, -1]
    places = np.arange(len(faces)).repeat(4), sides[..., 1].ravel()
    curl = sparse.csr_array((signs.ravel(), places), shape=(len(faces), len(is_wall)))
    return Topology(floating, _nullity(curl[:, np.setdiff1d(edges[:, 1], np.append(tree, walls))]))


def _forest(edges: Any, is_wall: Any) -> tuple[int, Any]:
    """The number of floating parts, and the edges of a tree that grows from them and the walls."""
    vertices, root = np.unique(edges[:, ::2]), len(is_wall)

    def graph(roots: Any) -> sparse.csr_array:
        starts = np.concatenate([edges[:, 0], edges[:, 2], roots]).astype(np.int32)
        ends = np.concatenate([edges[:, 1], edges[:, 1], np.full(len(roots), root)])
        places = starts, ends.astype(np.int32)
        return sparse.csr_array((np.ones(len(starts)), places), shape=(root + 1,) * 2)

    grounded = vertices[is_wall[vertices]]
    parts = csgraph.connected_components(graph(grounded), directed=False)[1]
    loose = vertices[parts[vertices] != parts[root]]
    seeds = loose[np.unique(parts[loose], return_index=True)[1]]
    before = csgraph.breadth_first_order(graph(np.append(grounded, seeds)), root, directed=False)[1]
    return len(seeds), before[vertices]


def _nullity(matrix: sparse.csr_array) -> int:
    """A row with one unknown left gives it. Where there is none, an unknown becomes a parameter."""
    matrix.eliminate_zeros()
    pattern, size = (matrix != 0).astype(float), matrix.shape[1]
    values, is_open = np.zeros((size, 0)), np.ones(size, dtype=bool)
    while is_open.any():
        if len(rows := np.flatnonzero(pattern @ is_open == 1)):
            named = np.rint(pattern[rows] @ (is_open * np.arange(size))).astype(int)
            columns, first = np.unique(named, return_index=True)
            chosen = matrix[rows[first]]
            values[columns] = -(chosen @ values) / (chosen @ is_open)[:, None]
        else:
            columns = np.flatnonzero(is_open)[:1]
            values = np.column_stack([values, np.arange(size) == columns])
        is_open[columns] = False
    left = matrix @ values
    return values.shape[1] - int(np.linalg.matrix_rank(left) if left.any() else 0)
