"""A preconditioner for a (du, dv) + b (u, v) that assembles nothing above the lowest order.

It adds three corrections, in the manner of Hiptmair and Xu:

- the Neumann-Neumann method with one subdomain for each cell, in a basis of least energy;
- for H(curl) and H(div), the same on the potentials, which the first part hardly sees;
- the lowest order of the same family, by multigrid.

A cell is taken to be a box. Cells of about one shape share one inverse, applied by BLAS.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from mpi4py import MPI
from numpy.typing import NDArray

from sminus.polynomials import Array
from sminus.solvers import reference
from sminus.solvers.auxiliary import LightSweep
from sminus.solvers.cells import Cells, batches, fixed_nodes
from sminus.solvers.coefficients import Boxes, boxes_of
from sminus.solvers.galerkin import LOST
from sminus.solvers.parts import algebraic_multigrid
from sminus.solvers.polynomial import sharpened
from sminus.solvers.shapes import NeumannNeumann, Shape, Shapes
from sminus.solvers.spaces import lowest_of_family, potential, without_zeros

# A cell's own problem has at least this times a / h^2 as its b, or it would be nearly singular.
SHIFT = 3.0
# On the fields that have a potential it has this times the order: another part solves for them.
KERNEL_SHIFT = 6.0
# The parts overlap, so these two are damped. The numbers are from a Fourier analysis on cubes.
POTENTIAL_WEIGHT = COARSE_WEIGHT = 0.8
# Beyond this b h^2 / a, the derivative does not count.
MASS_ALONE = 2.0**20


def _shifts(boxes: Boxes) -> Array:
    ratio = boxes.mass * boxes.size**2 / boxes.stiffness
    return np.clip(ratio, SHIFT, MASS_ALONE)


def _on_cells(
    space: fd.FunctionSpace, boxes: Boxes, shapes: Shapes
) -> tuple[NeumannNeumann, Array]:
    """The method, and the basis that its loads are on."""
    element, shifts = space.ufl_element(), _shifts(boxes)
    # One basis for the whole mesh, or it would not be conforming.
    sums = space.comm.allreduce(np.array([np.log2(shifts).sum(), len(shifts)]))
    change = reference.least_energy_basis(element, 2.0 ** round(sums[0] / sums[1], 0))
    parts = change.T @ np.concatenate(reference.gram_matrices(element)) @ change
    mass, stiffness = reference.metric(element, boxes.lengths)
    scale = np.maximum(boxes.stiffness, boxes.mass * boxes.size**2 / shifts)
    mass *= (shifts / boxes.size**2)[:, None]
    kernel_shift = KERNEL_SHIFT * element.embedded_superdegree * bool(space.value_shape)

    def block(shape: Shape) -> tuple[slice, Array, Array, Any]:
        matrix = np.tensordot(shape.typical, parts, 1)
        inverse, shift = np.linalg.inv(matrix), shapes.mean(shifts, shape)
        if shift < kernel_shift:
            # With X = (K + sM)^-1, X sM X is X on the kernel of K, and small on the rest.
            shifted = np.tensordot(shape.typical[: mass.shape[1]], parts[: mass.shape[1]], 1)
            inverse -= (1 - shift / kernel_shift) * inverse @ shifted @ inverse
        return shape.cells, shape.sizes, matrix, inverse

    blocks = map(block, shapes.of(scale[:, None] * np.hstack([mass, stiffness])))
    return NeumannNeumann(Cells(space, shapes.order), blocks), change


class _Part(NamedTuple):
    """A space, its functions in terms of ours on one cell, and its solver: (load, out)."""

    cells: Cells
    functions: Array
    solve: Callable[[Array, Array], Array]
    fixed: NDArray[np.intp]


class Corrections:
    """The preconditioner for a bilinear form, whose `bcs` rows are those of the identity."""

    def __init__(self, form: ufl.Form, bcs: Sequence[fd.DirichletBC], prefix: str, **assembly: Any):
        space = form.arguments()[0].function_space()
        element, boxes = space.ufl_element(), boxes_of(form)
        shapes = Shapes(
            boxes.lengths, _shifts(boxes) / SHIFT, space.finat_element.space_dimension()
        )
        (own, change), order = _on_cells(space, boxes, shapes), shapes.order
        self._cells, self._fixed = own.cells, fixed_nodes(space, bcs)
        self._batches = list(batches(0, len(order), own.cells.width))
        self._parts = [_Part(own.cells, change, own, self._fixed)]
        is_mass = space.comm.allreduce(bool((_shifts(boxes) == MASS_ALONE).all()), op=MPI.LAND)
        if is_mass or element.sobolev_space == ufl.L2:
            return

        has_mass = boxes.mass * boxes.size**2 > LOST * boxes.stiffness
        if space.comm.allreduce(has_mass.any(), op=MPI.LOR) and (found := potential(space)):
            inner, of_potentials = found[0], Boxes(boxes.lengths, boxes.mass, 0 * boxes.mass)
            solve, change = _on_cells(inner, of_potentials, shapes)
            # Without mass around it, a potential's load would be round-off alone.
            idle = np.flatnonzero(solve.cells.count(has_mass[order]) == 0)
            d = reference.expansion(inner.ufl_element(), element, of_derivative=True)
            functions = POTENTIAL_WEIGHT**0.5 * d @ change
            fixed = np.union1d(fixed_nodes(inner, bcs), idle)
            self._parts.append(_Part(solve.cells, functions, solve, fixed))

        low = lowest_of_family(space)
        low_bcs = [fd.DirichletBC(low, 0, bc.sub_domain) for bc in bcs]
        matrix = without_zeros(fd.assemble(_on(form, low), bcs=low_bcs, **assembly).petscmat)
        if is_scalar := element.sobolev_space == ufl.H1:
            self._parts[0] = self._parts[0]._replace(solve=sharpened(own, self._fixed, space.comm))
        cycle = (
            algebraic_multigrid(matrix, f"{prefix}coarse_")
            if is_scalar
            else LightSweep(matrix, low, low_bcs, prefix)
        )
        b, x = matrix.createVecs()

        def coarse(load: Array, out: Array) -> Array:
            b.array[:] = load
            cycle(b, x)
            return np.multiply(COARSE_WEIGHT, x.array_r, out=out)

        functions = reference.expansion(low.ufl_element(), element, of_derivative=False)
        self._parts.append(_Part(Cells(low, order), functions, coarse, fixed_nodes(low, bcs)))

    def __call__(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        # Until the end `x` is working space, which spares four vectors of the full size.
        cells, work = self._cells, x.array
        np.divide(b.array_r, cells.copies, out=work)
        work[self._fixed] = 0
        cells.load(work)
        for batch in self._batches:
            local = cells.gather(batch, power=-1)
            for part in self._parts:
                part.cells.scatter(batch, local @ part.functions)
        for part in self._parts:
            load = part.cells.total(work if part.cells is cells else None)
            load[part.fixed] = 0
            correction = part.solve(load, load)
            correction[part.fixed] = 0
            part.cells.load(correction)
        for batch in self._batches:
            first, *others = (part.cells.gather(batch) @ part.functions.T for part in self._parts)
            cells.scatter(batch, sum(others, first), power=-1)
        np.divide(cells.total(work), cells.copies, out=work)
        work[self._fixed] = b.array_r[self._fixed]


def _on(form: ufl.Form, space: fd.FunctionSpace) -> ufl.Form:
    """The same form on the lowest order, with quadrature to match."""
    test, trial = form.arguments()
    low = ufl.replace(form, {test: fd.TestFunction(space), trial: fd.TrialFunction(space)})
    degree = {"quadrature_degree": 2 if not form.coefficients() else 4}
    return ufl.Form([part.reconstruct(metadata=degree) for part in low.integrals()])
