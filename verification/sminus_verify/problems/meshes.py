"""The meshes of the experiments."""

from itertools import product

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI

from sminus_verify.problems.spec import Run

# Vertices of the L-shape sit at (i / N)^3. That restores the rate 4 for the singular first mode,
# and the cells stay rectangles.
GRADING = 3


def box(
    dim: int, cells: int, side: float = 1.0, comm: MPI.Comm = MPI.COMM_WORLD
) -> fd.MeshGeometry:
    square = fd.SquareMesh(cells, cells, side, quadrilateral=True, comm=comm)
    return square if dim == 2 else fd.ExtrudedMesh(square, cells, side / cells)


def trapezoids(cells: int, side: float = 1.0, comm: MPI.Comm = MPI.COMM_WORLD) -> fd.MeshGeometry:
    """The mesh of Arnold, Boffi and Falk, whose cells keep their shape under refinement."""
    mesh = box(2, cells, side, comm)
    x = mesh.coordinates.dat.data
    column, row = np.rint(x.real * cells / side).T
    x[:, 1] += row % 2 * (-1) ** column * side / cells / 4
    return mesh


def l_shape(cells: int, comm: MPI.Comm = MPI.COMM_WORLD) -> fd.MeshGeometry:
    """(-1, 1)^2 without the quadrant x > 0 > y, with `cells` cells along a unit length."""
    steps = range(-cells, cells) if comm.rank == 0 else ()
    corners = [
        [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
        for i, j in product(steps, repeat=2)
        if not i >= 0 > j
    ]
    grid, numbers = np.unique(np.reshape(corners, (-1, 2)), axis=0, return_inverse=True)
    plex = PETSc.DMPlex().createFromCellList(
        2,
        numbers.reshape(-1, 4).astype(PETSc.IntType),
        np.sign(grid) * np.abs(grid / cells) ** GRADING,
        comm=comm,
    )
    return fd.Mesh(plex, comm=comm)


def mesh_for(run: Run, comm: MPI.Comm) -> fd.MeshGeometry:
    side = np.pi if run.problem == "maxwell" else 1.0
    if run.domain == "l-shape":
        return l_shape(run.cells, comm)
    if run.domain == "trapezoid":
        return trapezoids(run.cells, side, comm)
    return box(run.dim, run.cells, side, comm)


def walls(space: fd.FunctionSpace) -> list[fd.DirichletBC]:
    """Zero on the whole boundary."""
    sides = ("on_boundary", "top", "bottom") if space.extruded else ("on_boundary",)
    return [fd.DirichletBC(space, 0, side) for side in sides]
