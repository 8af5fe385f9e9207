"""Count the entries of a matrix by one sparse product. PyOP2 puts each into a hash table.

The counts are the same, so this serves every element.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI
from numpy.typing import NDArray
from pyop2 import op2

from sminus.hooks.layers import in_every_layer


def count(stock: Callable[[Any], Any], sparsity: Any) -> Any:
    rows, columns = sparsity.dsets
    if not sparsity.comm.allreduce(_is_plain(sparsity), op=MPI.LAND):
        return stock(sparsity)
    ((row_map, column_map),) = sparsity.rcmaps[0, 0]
    left, heights = _incidence_of_runs(row_map, rows)
    is_square = row_map is column_map
    right, widths = (left, heights) if is_square else _incidence_of_runs(column_map, columns)
    product = left.transposeMatMult(right)
    starts, places, _ = product.getValuesCSR()
    product.setValuesCSR(starts, places, np.ones(len(places)))
    product.assemble()
    weights, total = product.createVecs()
    weights.array[:] = widths
    product.mult(weights, total)
    first, end = product.getOwnershipRangeColumn()
    own = np.where((places >= first) & (places < end), places - first, len(widths))
    inside = np.diff(np.append(0, np.append(widths, 0)[own].cumsum())[starts])
    counts = tuple(
        np.repeat(each, heights).astype(starts.dtype)
        for each in (inside, total.array_r.real - inside)
    )
    for each in (left, right, product, weights, total):
        each.destroy()
    if sparsity._block_sparse and rows.cdim == columns.cdim:
        return counts
    return tuple(np.repeat(each * columns.cdim, rows.cdim) for each in counts)


def _is_plain(sparsity: Any) -> bool:
    """One block, and one pair of maps over all the cells, which reach every unknown."""
    if any(type(dset) is not op2.DataSet or dset.set.constrained_size for dset in sparsity.dsets):
        return False
    pairs, regions = sparsity.rcmaps[0, 0], sparsity.iteration_regions[0, 0]
    if (
        len(pairs) != 1
        or tuple(regions[0]) != (op2.ALL,)
        or any(type(m) is not op2.Map for m in pairs[0])
    ):
        return False
    (row_map, column_map), cells = pairs[0], pairs[0][0].iterset
    if type(cells) is op2.ExtrudedSet:
        if not cells.constant_layers or cells._extruded_periodic:
            return False
    elif type(cells) is not op2.Set:
        return False
    if any((m.values < 0).any() or (cells._extruded and m.offset is None) for m in pairs[0]):
        return False
    if not sparsity._has_diagonal:
        return True
    # PyOP2 adds the whole diagonal, which the product has if every row is in a cell.
    reached = np.zeros(row_map.toset.total_size, dtype=bool)
    reached[in_every_layer(row_map.values, row_map)] = True
    return row_map is column_map and bool(reached[: row_map.toset.size].all())


def _incidence(cell_map: op2.Map, dset: op2.DataSet) -> PETSc.Mat:
    nodes = np.sort(dset.scalar_lgmap.indices[in_every_layer(cell_map.values, cell_map)])
    starts = (np.arange(len(nodes) + 1) * cell_map.arity).astype(nodes.dtype)
    sizes = (len(nodes), None), (dset.size, None)
    entries = starts, nodes.ravel(), np.ones(nodes.size)
    matrix = PETSc.Mat().createAIJ(sizes, csr=entries, comm=dset.comm)
    matrix.assemble()
    return matrix


def _incidence_of_runs(cell_map: op2.Map, dset: op2.DataSet) -> tuple[PETSc.Mat, NDArray[Any]]:
    """With one column for each run of nodes that lie in the same cells, and the runs' lengths."""
    whole = _incidence(cell_map, dset)
    marks, labels = whole.createVecs()
    labels.array[:] = np.random.default_rng(dset.comm.rank).random(labels.getLocalSize())
    whole.multTranspose(labels, marks)
    firsts = np.flatnonzero(np.diff(marks.array_r, prepend=-1))
    rows, columns = (
        PETSc.IS().createGeneral((indices + owner.owner_range[0]).astype(PETSc.IntType), dset.comm)
        for indices, owner in ((np.arange(labels.getLocalSize()), labels), (firsts, marks))
    )
    result = whole.createSubMatrix(rows, columns)
    for each in (whole, marks, labels, rows, columns):
        each.destroy()
    return result, np.diff(firsts, append=dset.size)
