"""Mixed Poisson without a matrix: the true operator, preconditioned by hybridization on boxes.

On a box, with the signs taken out, a cell's matrix is [[k M, B^T], [B, -c N]], and B is the same
for all. Multipliers on the faces make the flux continuous. Their system is like that of
-div(grad(u) / k) + c u, so it gets the Neumann-Neumann method and a correction from order 1.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc

from sminus.polynomials import Array
from sminus.solvers import reference
from sminus.solvers.auxiliary import algebraic_multigrid
from sminus.solvers.cells import Cells, batches, cell_nodes, fixed_nodes
from sminus.solvers.cellwise import is_readable, is_suited, problem_of
from sminus.solvers.coefficients import MixedBoxes, mixed_boxes_of
from sminus.solvers.krylov import ArrayShell
from sminus.solvers.shapes import Blocks, NeumannNeumann, Shapes
from sminus.solvers.spaces import lowest_order, without_zeros

# A cell's own problem on the multipliers has at least this over k h^2 as its c.
SHIFT = 16.0
# Of the multipliers, in each step of the outer iteration. Distorted cells would waste more.
INNER_RTOL = 0.03


def parts_of(space: fd.FunctionSpace) -> tuple[int, int] | None:
    """The places of H(div) and of its divergences, if a space is a plain pair of those."""
    if len(space) != 2 or not all(is_suited(part.collapse()) for part in space):
        return None
    elements = [part.ufl_element() for part in space]
    for flux, scalar in ((0, 1), (1, 0)):
        kinds = elements[flux].sobolev_space, elements[scalar].sobolev_space
        if kinds == (ufl.HDiv, ufl.L2) and space[flux].mesh() is space[scalar].mesh():
            return (
                (flux, scalar) if reference.spans_divergences(*elements[:: 1 - 2 * flux]) else None
            )
    return None


class _Cellwise(NamedTuple):
    """For a batch: the inverse of a cell's matrix is `inverse / (scale^T scale)`."""

    batch: slice
    root: Array  # the scale of the flux, and one over that of the scalar
    inverse: Array


class _Hybridized:
    """About the inverse of the operator, on the arrays of the flux and the scalar."""

    def __init__(
        self,
        spaces: Sequence[fd.FunctionSpace],
        boxes: MixedBoxes,
        bcs: Sequence[fd.DirichletBC],
        prefix: str,
    ):
        elements, volume = [V.ufl_element() for V in spaces], boxes.lengths.prod(axis=1)
        weights = boxes.resistance[:, None] * reference.metric(elements[0], boxes.lengths)[0]
        size = np.exp(np.log(weights).mean(axis=1))
        least = SHIFT * volume * size / (boxes.resistance * boxes.lengths.min(axis=1) ** 2)
        reaction = np.maximum(boxes.reaction * volume * size, 1e-30 * least)
        width = sum(V.finat_element.space_dimension() for V in spaces)
        shapes = Shapes(boxes.lengths, reaction / least, width)

        order, self._faces = shapes.order, reference.facet_functions(elements[0])
        self._flux, self._scalar = (Cells(V, order) for V in spaces)
        self._traces = self._multipliers(spaces[0], order, boxes.mirror[order, None])
        # With these signs and factors, every cell has the same B.
        self._mirror, self._coupling = boxes.mirror[order, None], boxes.coupling[order]
        self._sign = boxes.sign[order, None]
        self.fixed = fixed_nodes(spaces[0], bcs)
        self._is_free = self._traces.copies > 1.5
        self._is_free[self.fixed] = True

        self._work: list[_Cellwise] = []
        exact: list[Any] = []
        shifted: list[Any] = []
        for shape in shapes.of(weights):
            unit = np.exp(np.log(shape.typical).mean())
            sizes, own = shape.sizes * unit, shapes.mean(reaction, shape)
            inverse, definite = (
                reference.mixed_inverse(elements[0], elements[1], shape.typical / unit, c)
                for c in (own, max(own, shapes.mean(least, shape)))
            )
            faces = np.ix_(self._faces, self._faces)
            exact.append((shape.cells, 1 / sizes, inverse[faces]))
            shifted.append(
                (shape.cells, 1 / sizes, definite[faces], np.linalg.inv(definite[faces]))
            )
            for batch in batches(shape.cells.start, shape.cells.stop, width):
                rows = slice(batch.start - shape.cells.start, batch.stop - shape.cells.start)
                self._work.append(_Cellwise(batch, sizes[rows] ** 0.5, inverse))
        # A shared function is split among its cells as their resistances are.
        for batch, root, _ in self._work:
            self._flux.scatter(batch, root**2 * self._flux.factors(batch), power=-1)
        self._resistance = self._flux.total()
        self._schur = Blocks(self._traces, exact)
        self._smooth = NeumannNeumann(self._traces, shifted)
        self._coarse = self._lowest_order(spaces[0], boxes, order, f"{prefix}coarse_")

        shell = ArrayShell(self._multiply, self._precondition)
        self.ksp = shell.solver("cg", spaces[0].dof_dset.size, spaces[0].comm, prefix)
        self.ksp.setTolerances(INNER_RTOL, 0.0, max_it=100)
        self.ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        self.ksp.setFromOptions()
        self._load, self._solution = self.ksp.getOperators()[0].createVecs()
        self.iterations = 0

    def _multipliers(self, space: fd.FunctionSpace, order: Any, mirror: Array) -> Cells:
        """One for each function of a face. It is + in one of its cells, and - in the other."""
        faces = Cells(space, order, self._faces)
        every = slice(None)
        numbers = (space.comm.exscan(len(order)) or 0) + np.arange(1.0, len(order) + 1)[:, None]
        factors = faces.factors(every)
        faces.scatter(every, numbers * np.ones(faces.width) / factors)
        faces.load(faces.total())
        sides = np.sign(2 * numbers - faces.gather(every) / factors)
        return Cells(space, order, self._faces, sides * mirror / factors)

    def _lowest_order(
        self, flux: fd.FunctionSpace, boxes: MixedBoxes, order: Any, prefix: str
    ) -> Callable[[Array], Array]:
        low, traces = lowest_order(flux, is_scalar=True), self._traces
        vertices = Cells(low, order)
        moments = reference.facet_moments(flux.ufl_element(), low.ufl_element())[self._faces]
        steps = [step.batch for step in self._work]

        # The scalar is given on each face of the boundary where the flux is not.
        traces.load((~self._is_free).astype(float))
        for batch in steps:
            vertices.scatter(batch, np.abs(traces.gather(batch)) @ (np.abs(moments) > 1e-9))
        fixed = np.flatnonzero(vertices.total())

        constants = fd.FunctionSpace(low.mesh(), "DG", 0)
        a, b = fd.Function(constants), fd.Function(constants)
        for function, values in ((a, 1 / boxes.resistance), (b, boxes.reaction)):
            function.dat.data_wo[cell_nodes(constants)[:, 0]] = values
        u, v = fd.TrialFunction(low), fd.TestFunction(low)
        whole = fd.assemble((a * fd.dot(fd.grad(u), fd.grad(v)) + b * u * v) * fd.dx(degree=2))
        first = whole.petscmat.getOwnershipRange()[0]
        whole.petscmat.zeroRowsColumns((fixed + first).astype(PETSc.IntType))
        matrix = without_zeros(whole.petscmat)
        cycle, (load, found) = algebraic_multigrid(matrix, prefix), matrix.createVecs()

        def correct(residual: Array) -> Array:
            traces.load(residual / traces.copies)
            for batch in steps:
                vertices.scatter(batch, traces.gather(batch, power=-1) @ moments)
            load.array[:] = vertices.total()
            load.array[fixed] = 0
            cycle(load, found)
            found.array[fixed] = 0
            vertices.load(found.array_r)
            for batch in steps:
                traces.scatter(batch, vertices.gather(batch) @ moments.T, power=-1)
            return traces.total() / traces.copies

        return correct

    def _multiply(self, multipliers: Array) -> Array:
        return self._schur(multipliers) * self._is_free

    def _precondition(self, jumps: Array) -> Array:
        return (self._smooth(jumps) + self._coarse(jumps)) * self._is_free

    def _solve_cells(self, step: _Cellwise, multipliers: Any) -> tuple[Array, Array]:
        batch, root, inverse = step
        flux = self._flux.gather(batch, power=-1) * (
            root**2 * self._mirror[batch] * self._sign[batch]
        )
        flux[:, self._faces] -= multipliers
        scalar = self._scalar.gather(batch, power=-1) / self._coupling[batch, 1:]
        found = np.hstack([flux / root, scalar * root]) @ inverse
        width = self._flux.width
        return found[:, :width] / root, found[:, width:] * (root / self._coupling[batch, :1])

    def __call__(self, flux_load: Array, scalar_load: Array) -> tuple[Array, Array]:
        shares = flux_load / self._resistance
        shares[self.fixed] = 0
        self._flux.load(shares)
        self._scalar.load(scalar_load)
        for step in self._work:
            self._traces.scatter(step.batch, self._solve_cells(step, 0)[0][:, self._faces])
        self._load.array[:] = self._traces.total() * self._is_free
        self.ksp.solve(self._load, self._solution)
        self.iterations += self.ksp.its
        self._traces.load(self._solution.array_r)
        for step in self._work:
            flux, scalar = self._solve_cells(step, self._traces.gather(step.batch))
            self._flux.scatter(
                step.batch, flux * (step.root**2 * self._mirror[step.batch]), power=-1
            )
            self._scalar.scatter(step.batch, scalar, power=-1)
        flux = self._flux.total() / self._resistance
        flux[self.fixed] = flux_load[self.fixed]
        return flux, self._scalar.total()

    def row_sizes(self) -> tuple[Array, Array]:
        """Divided by these, each row of a residual is the root of an energy."""
        width = self._flux.width
        for batch, root, inverse in self._work:
            flux = root**2 * np.ones(width) * self._flux.factors(batch)
            self._flux.scatter(batch, flux)
            schur = (self._coupling[batch, 1:] / root) ** 2 / np.abs(inverse.diagonal()[width:])
            self._scalar.scatter(batch, schur * self._scalar.factors(batch))
        return self._flux.total() ** 0.5, self._scalar.total() ** 0.5


class CellwiseMixedPC(fd.PCBase):
    """Solves k (sigma, tau) + b (u, div tau) + b' (div sigma, v) - c (u, v) by flexible GMRES.

    That solver takes options under `mixed_`, and that of the multipliers under `mixed_trace_`.
    """

    def initialize(self, pc: PETSc.PC) -> None:
        space, form, bcs = problem_of(pc)
        places = parts_of(space)
        if places is None or not is_readable(form, bcs):
            raise NotImplementedError(
                "CellwiseMixedPC needs a plain H(div) space with its divergences, and a plain "
                'form: use the options of "mixed-poisson" or "direct"'
            )
        prefix, (_, matrix) = f"{pc.getOptionsPrefix() or ''}mixed_", pc.getOperators()
        spaces = [space[i].collapse() for i in places]
        walls = [bc for bc in bcs if bc.function_space().index == places[0]]
        boxes = mixed_boxes_of(form, places[0])
        self._inverse = inverse = _Hybridized(spaces, boxes, walls, f"{prefix}trace_")

        split = space[0].dof_dset.size
        flux, scalar = ((slice(split), slice(split, None))[i] for i in places)
        x, y = matrix.createVecs()
        self._sizes = sizes = np.empty(x.getLocalSize())
        sizes[flux], sizes[scalar] = inverse.row_sizes()

        def multiply(values: Array) -> Array:
            x.array[:] = values
            matrix.mult(x, y)
            return y.array_r / sizes

        def precondition(residual: Array) -> Array:
            result = residual * sizes
            result[flux], result[scalar] = inverse(result[flux], result[scalar])
            return result

        self.ksp = ArrayShell(multiply, precondition).solver("fgmres", len(sizes), pc.comm, prefix)
        self.ksp.setTolerances(1e-10, 0.0, max_it=500)
        self.ksp.setGMRESRestart(20)
        self.ksp.setFromOptions()

    @property
    def trace_iterations(self) -> int:
        """In all the steps since the set-up."""
        return self._inverse.iterations

    def update(self, pc: PETSc.PC) -> None:
        self.initialize(pc)

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = x.array_r / self._sizes
        self.ksp.solve(y, y)
        if self.ksp.getConvergedReason() < 0:
            pc.setFailedReason(PETSc.PC.FailedReason.SUBPC_ERROR)

    def applyTranspose(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        raise NotImplementedError("CellwiseMixedPC has no transpose")
