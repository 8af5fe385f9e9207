"""A cavity's lowest resonances, by the route that suits its space and its size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from pyadjoint import stop_annotating
from slepc4py import SLEPc

from sminus.polynomials import Array
from sminus.solvers.common.matrices import row_numbers
from sminus.solvers.common.walls import fixed_nodes, wall_nodes
from sminus.solvers.eigen import gradients
from sminus.solvers.eigen.lobpcg import ROUGH, SPARE, Lobpcg
from sminus.solvers.eigen.pencil import Pencil

MAX_COUNT = 100
# Where the static fields cannot be counted, a scaled eigenvalue below this is taken for one.
STATIC = 1e-5


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues in ascending order, each as often as its multiplicity, and their fields."""

    eigenvalues: list[float]
    modes: list[fd.Function]
    iterations: int  # of SLEPc's outer loop
    seconds: float  # spent in those iterations


def maxwell_eigenpairs(
    space: fd.FunctionSpace,
    bcs: Sequence[fd.DirichletBC],
    count: int = 20,
    *,
    solver: str = "direct",
    quadrature_degree: int | None = None,
    permittivity: Any = 1,
    permeability: Any = 1,
) -> Spectrum:
    """The lowest `count` resonances of a cavity, or all of them if the space has fewer.

    :param space: an H(curl) space.
    :param bcs: the perfectly conducting walls.
    :param solver: the preconditioner: "direct" for MUMPS, or "iterative" for multigrid.
    :param permittivity: a number, or a UFL scalar or symmetric tensor. It is real and positive.
        The modes are orthonormal with it as the weight.
    :param permeability: the same. In 2D it is a scalar.
    :raises firedrake.ConvergenceError: if SLEPc does not converge.
    """
    check_count(count)
    return lowest_modes(space, bcs, count, permittivity, permeability, solver, quadrature_degree)


def check_count(count: int) -> None:
    if not 1 <= count <= MAX_COUNT:
        raise ValueError(f"count must be from 1 to {MAX_COUNT}, not {count}")


def lowest_modes(
    space: fd.FunctionSpace,
    bcs: Sequence[fd.DirichletBC],
    count: int,
    permittivity: Any,
    permeability: Any,
    solver: str,
    degree: int | None,
    monitor: Callable[[int, int], None] | None = None,
    near: float = 0.0,
) -> Spectrum:
    """With any further modes within the relative distance `near` of the last."""
    if space.ufl_element().sobolev_space != ufl.HCurl:
        raise ValueError(f"the space must be H(curl), not {space.ufl_element()}")
    if solver not in ("direct", "iterative"):
        raise ValueError(f"unknown solver {solver!r}: use direct or iterative")
    walls, event = fixed_nodes(space, bcs), PETSc.Log.Event("MaxwellEigenpairs")
    with (
        event,
        stop_annotating(),
        Pencil(space, walls, permittivity, permeability, degree) as pencil,
    ):
        engine = Lobpcg(count, pencil.static, near, monitor)
        values, fields = _ritz_pairs(pencil, engine, solver)
        while near and engine.wanted(values) == engine.width - 1:  # the cluster may go on
            engine.count += SPARE
            values, fields = _ritz_pairs(pencil, engine, solver)
        engine.count = count
    own = slice(pencil.static, engine.wanted(values))
    if values[: own.start].max(initial=0) > ROUGH**2 * values[own].min(initial=np.inf) or (
        values[own].min(initial=1) <= (0 if pencil.has_complex else STATIC)
    ):
        raise fd.ConvergenceError(
            "round-off mixes the resonances with fields that have no curl: grade the mesh less"
        )
    modes = [fd.Function(space) for _ in values[own]]
    for mode, field in zip(modes, fields.T[own], strict=True):
        with mode.dat.vec_wo as vector:
            vector.array[:] = pencil.field_unit * field
    return Spectrum((pencil.value_unit * values[own]).tolist(), modes, engine.steps, engine.seconds)


def _ritz_pairs(pencil: Pencil, engine: Lobpcg, solver: str) -> tuple[Array, Array]:
    """In ascending order, and normalised. The static fields come first."""
    free = row_numbers(pencil.mass, ~pencil.walls)
    if is_small := free.getSize() <= gradients.ROOM * engine.width:
        fields = _all_fields(pencil, free)
    elif solver == "direct":
        fields = (gradients.projected if pencil.has_complex else gradients.filtered)(pencil, engine)
    elif pencil.has_complex:
        values, fields = gradients.penalised(pencil, engine)
        fields = fields[:, : engine.wanted(values)]  # the spare ones may be gradients
    else:
        raise ValueError("the iterative solver needs a plain space, and walls of whole facets")
    if not fields.shape[1]:
        return np.zeros(0), fields
    fields /= pencil.energies(pencil.mass, fields) ** 0.5
    values = pencil.energies(pencil.stiffness, fields)
    order = np.argsort(values)
    if is_small and pencil.has_complex:
        is_free = ~wall_nodes(pencil.scalars, pencil.space, pencil.walls)
        order = order[pencil.space.comm.allreduce(is_free.sum()) - pencil.floating :]
    elif is_small:
        order = order[values[order] > STATIC]
    return values[order], fields[:, order]


def _all_fields(pencil: Pencil, free: Any) -> Array:
    (start, stop), size = pencil.mass.getOwnershipRange(), free.getSize()
    fields = np.zeros((stop - start, size), dtype=fd.utils.ScalarType)
    if size:
        stiffness, mass = (a.createSubMatrix(free, free) for a in (pencil.stiffness, pencil.mass))
        eps, vector = SLEPc.EPS().create(comm=mass.comm), mass.createVecRight()
        eps.setOperators(stiffness, mass)
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setType("lapack")
        eps.solve()
        for j in range(size):
            eps.getEigenvector(j, vector)
            fields[free.indices - start, j] = vector.array_r
    return fields
