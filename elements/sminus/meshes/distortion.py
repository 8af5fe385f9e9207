"""Tell whether a mesh is one on which these elements work, and keep their order."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np
from mpi4py import MPI
from ufl.classes import ReferenceNormal

from sminus.cube import CELL_NAMES

TOLERANCE = 1e-8
SLIGHT = 0.25


@dataclass(frozen=True)
class MeshReport:
    """`distortion` is the largest change of the Jacobian within a cell, relative to its size.

    `refined` says that the distorted cells look like pieces of smooth blocks, as those of a
    bisected coarse mesh are. It is a judgement from this one mesh.
    """

    supported: bool
    cells: int
    distorted_cells: int
    distortion: float
    refined: bool = False

    @property
    def full_order(self) -> bool:
        return self.supported and not self.distorted_cells

    def __str__(self) -> str:
        if not self.supported:
            return "These elements need intervals, quadrilaterals or hexahedra."
        if self.full_order:
            return f"All {self.cells} cells are affine, so the elements have their full order."
        finding = (
            f"{self.distorted_cells} of {self.cells} cells are not parallelograms or "
            f"parallelepipeds (distortion up to {self.distortion:.1e})"
        )
        if self.refined:
            return (
                f"{finding}, but they look like pieces of smooth blocks. Expect the full order if "
                "you refine them further."
            )
        return (
            f"{finding}, and their shapes change from cell to cell. Expect a lower order from "
            "finer meshes of this kind in the trimmed family: take the tensor family at order 3 or "
            "more, or bisect this mesh. At order 1, H(curl) and H(div) do not converge at all "
            "there."
        )


def inspect(mesh: fd.MeshGeometry) -> MeshReport:
    cell, constants = mesh.ufl_cell(), fd.FunctionSpace(mesh, "DG", 0)
    base = cell.sub_cells[0] if mesh.extruded else cell
    if base.cellname not in CELL_NAMES:
        return MeshReport(False, int(constants.dim()), 0, 0.0)

    # On an affine cell the Jacobian equals its value at the centre.
    jacobian = fd.Jacobian(mesh)
    centre = fd.Function(fd.TensorFunctionSpace(mesh, "DG", 0, shape=jacobian.ufl_shape))
    change = jacobian - centre.interpolate(jacobian)
    dx = fd.dx(degree=2 * mesh.ufl_coordinate_element().embedded_superdegree)
    v = fd.TestFunction(fd.VectorFunctionSpace(mesh, "DG", 0, dim=2))
    squares = fd.as_vector([fd.inner(each, each) for each in (change, centre)])
    changes, sizes = fd.assemble(fd.inner(squares, v) * dx).dat.data_ro.reshape(-1, 2).T
    values = np.sqrt(np.abs(changes / sizes))
    count = mesh.comm.allreduce(int(np.count_nonzero(values > TOLERANCE)))
    worst = mesh.comm.allreduce(float(values.max(initial=0)), op=MPI.MAX)
    distortion = fd.Function(constants)
    distortion.dat.data_wo[:] = values
    # Under a smooth map of the whole mesh, the distortion is about 1 / (cells along a side).
    is_slight = worst * constants.dim() ** (1 / mesh.topological_dimension) < SLIGHT
    refined = count > 0 and (is_slight or _smooth_share(mesh, distortion) > 0.4)
    return MeshReport(True, int(constants.dim()), count, worst, bool(refined))


def _smooth_share(mesh: fd.MeshGeometry, distortion: fd.Function) -> float:
    """The share of the facets between distorted cells at which the grid lines have no kink.

    One bisection makes it a half or more.
    """
    outward = fd.Jacobian(mesh) * ReferenceNormal(mesh)
    local = fd.real(fd.avg(distortion))
    kink, step = outward("+") + outward("-"), outward("+") - outward("-")
    is_smooth = fd.real(fd.inner(kink, kink) - (local / 10) ** 2 * fd.inner(step, step)) < 0
    if_kinked = fd.Constant(1)  # so that one kernel gives both sums
    counts = fd.conditional(local > TOLERANCE, fd.conditional(is_smooth, 1.0, if_kinked), 0.0)
    dS = fd.dS_v(degree=2) + fd.dS_h(degree=2) if mesh.extruded else fd.dS(degree=2)
    total = abs(fd.assemble(counts * dS))
    if_kinked.assign(0)
    return total and float(abs(fd.assemble(counts * dS)) / total)
