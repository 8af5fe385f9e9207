"""The spaces around a given one in its complex, and the sparse maps between them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from mpi4py import MPI

from sminus.ours import CURRENT, is_ours

Operator = Callable[[Any], Any]


def lowest_order(space: fd.FunctionSpace, *, is_scalar: bool = False) -> fd.FunctionSpace:
    """Multilinear continuous functions with the same value shape, unless `is_scalar`."""
    family = "S" if is_ours(space.ufl_element()) else "Q"
    make = fd.VectorFunctionSpace if space.value_shape and not is_scalar else fd.FunctionSpace
    return make(space.mesh(), family, 1)


def potential(space: fd.FunctionSpace) -> tuple[fd.FunctionSpace, Operator] | None:
    """The space that d maps into this one, and that d."""
    element, mesh = space.ufl_element(), space.mesh()
    scalars, edges = ("S", "SminusCurl") if is_ours(element) else ("Q", "NCE")
    if element.sobolev_space == ufl.HCurl:
        family, d = scalars, fd.grad
    elif element.sobolev_space == ufl.HDiv:
        family, d = scalars if mesh.topological_dimension == 2 else edges, fd.curl
    else:
        return None
    return fd.FunctionSpace(mesh, family, element.embedded_superdegree), d


def inclusion(
    source: fd.FunctionSpace,
    target: fd.FunctionSpace,
    bcs: Sequence[fd.DirichletBC],
    operator: Operator = lambda u: u,
) -> tuple[PETSc.Mat, list[fd.DirichletBC]]:
    """The interpolant of `operator` between the functions that vanish where `bcs` apply."""
    source_bcs = [fd.DirichletBC(source, 0, bc.sub_domain) for bc in bcs]
    interpolant = fd.interpolate(operator(fd.TrialFunction(source)), target)
    dense = fd.assemble(interpolant, bcs=[*bcs, *source_bcs]).petscmat
    sparse = without_zeros(dense)
    dense.destroy()  # in parallel, PETSc would keep it
    return sparse, source_bcs


def without_zeros(matrix: PETSc.Mat) -> PETSc.Mat:
    """A copy without the entries that are zero but for round-off.

    Firedrake stores a dense block for each cell. On parallelograms most of it is zero.
    """
    starts, columns, values = matrix.getValuesCSR()
    keep, kept = np.empty(len(values), dtype=bool), np.zeros_like(starts)
    filled = np.flatnonzero(np.diff(starts))
    # A few rows at a time, or the temporaries would be several times the size of the matrix.
    for rows in (filled[i : i + 4096] for i in range(0, len(filled), 4096)):
        entries = slice(starts[rows[0]], starts[rows[-1] + 1])
        first = starts[rows] - entries.start
        size = np.abs(values[entries])
        largest = np.repeat(np.maximum.reduceat(size, first), starts[rows + 1] - starts[rows])
        keep[entries] = ~(size <= 1e-13 * largest)  # a NaN stays
        kept[rows + 1] = np.add.reduceat(keep[entries], first, dtype=starts.dtype)
    result = PETSc.Mat().createAIJ(
        matrix.getSizes(),
        matrix.getBlockSizes(),
        csr=(np.cumsum(kept, dtype=starts.dtype), columns[keep], values[keep]),
        comm=matrix.comm,
    )
    result.assemble()
    return result


def diameter(mesh: fd.MeshGeometry) -> float:
    """Of the box around the mesh."""
    ours = is_ours(mesh.ufl_coordinate_element())  # then the coefficients need not be points
    x = np.vstack(mesh.bounding_box_coords) if ours else mesh.coordinates.dat.data_ro.real
    ends = np.array([x.max(axis=0, initial=-np.inf), (-x).max(axis=0, initial=-np.inf)])
    mesh.comm.Allreduce(MPI.IN_PLACE, ends, op=MPI.MAX)
    return float(np.linalg.norm(ends.sum(axis=0)))


def free_dofs(space: fd.FunctionSpace, bcs: Sequence[fd.DirichletBC]) -> PETSc.IS:
    """The global numbers of this rank's unknowns that no boundary condition fixes."""
    marker = fd.Function(space)
    marker.dat.data_wo[...] = 1
    for bc in bcs:
        bc.zero(marker)
    with marker.dat.vec_ro as vector:
        indices = np.flatnonzero(vector.array_r) + vector.owner_range[0]
    return PETSc.IS().createGeneral(indices.astype(PETSc.IntType), comm=space.comm)


def family_of(element: Any) -> str | None:
    """Its name, if it is a plain member of either complex. On an extruded cell UFL forgets that."""
    for family in (*CURRENT.values(), "Q", "DQ", "RTCE", "RTCF", "NCE", "NCF"):
        with suppress(ValueError, NotImplementedError, AssertionError):  # none on this cell
            if fd.FiniteElement(family, element.cell, element.embedded_superdegree) == element:
                return family
    return None


def lowest_of_family(space: fd.FunctionSpace) -> fd.FunctionSpace:
    return fd.FunctionSpace(space.mesh(), family_of(space.ufl_element()), 1)
