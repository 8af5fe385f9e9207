"""A cavity's lowest resonances, by the route that suits its space and its size."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from firedrake.petsc import PETSc
from pyadjoint import stop_annotating
from slepc4py import SLEPc

from sminus.polynomials import Array
from sminus.solvers.common.matrices import row_numbers
from sminus.solvers.common.mumps import MAX_UNKNOWNS
from sminus.solvers.common.walls import fixed_nodes
from sminus.solvers.eigen import gradients
from sminus.solvers.eigen.lobpcg import ROUGH, TOLERANCE, Lobpcg
from sminus.solvers.eigen.pencil import STATIC, Pencil
from sminus.solvers.eigen.shift_invert import ShiftInvert

MAX_COUNT = 100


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
    target: float | None = None,
) -> Spectrum:
    """The lowest `count` resonances of a cavity, or all of them if the space has fewer.

    :param space: an H(curl) space.
    :param bcs: the perfectly conducting walls.
    :param solver: "direct" for MUMPS, or "iterative" for multigrid.
    :param permittivity: a number, or a UFL scalar or symmetric tensor. It is real and positive.
        The modes are orthonormal with it as the weight.
    :param permeability: the same. In 2D it is a scalar.
    :param target: an eigenvalue. The resonances are then those nearest to it in frequency, by the
        direct solver.
    :raises firedrake.ConvergenceError: if SLEPc does not converge.
    """
    check_count(count)
    given = permittivity, permeability, quadrature_degree
    found = eigenpairs(space, bcs, count, given, solver, target)
    return only(found, nearest(found.eigenvalues, count, target))


def only(found: Spectrum, places: list[int]) -> Spectrum:
    values, modes = ([each[i] for i in places] for each in (found.eigenvalues, found.modes))
    return Spectrum(values, modes, found.iterations, found.seconds)


def check_count(count: int) -> None:
    if not 1 <= count <= MAX_COUNT:
        raise ValueError(f"count must be from 1 to {MAX_COUNT}, not {count}")


def nearest(values: Any, count: int, target: float | None) -> list[int]:
    """The places of the wanted ones, in ascending order."""
    distances = np.abs(np.sqrt(values) - (target or 0) ** 0.5)
    return sorted(np.argsort(distances, kind="stable")[:count].tolist())


def eigenpairs(
    space: fd.FunctionSpace,
    bcs: Sequence[fd.DirichletBC],
    count: int,
    given: tuple[Any, Any, int | None],
    solver: str,
    target: float | None,
    monitor: Callable[[int, int], None] | None = None,
) -> Spectrum:
    """The wanted ones, and any next to them that came for free.

    :param given: the permittivity, the permeability and the degree of the quadrature.
    """
    if space.ufl_element().sobolev_space != ufl.HCurl:
        raise ValueError(f"the space must be H(curl), not {space.ufl_element()}")
    if solver not in ("direct", "iterative"):
        raise ValueError(f"unknown solver {solver!r}: use direct or iterative")
    if target is not None and not 0 < target < inf:
        raise ValueError(f"the target must be positive and finite, not {target:g}")
    if target and fd.utils.complex_mode:
        raise ValueError("a target needs real scalars, since MUMPS has no complex inertia")
    if space.boundary_set:  # its vectors lack some of its nodes, so the whole space gets its walls
        whole = fd.FunctionSpace(space.mesh(), space.ufl_element())
        sides = (*space.boundary_set, *(bc.sub_domain for bc in bcs))
        bcs = [fd.DirichletBC(whole, 0, side) for side in sides]
        found = eigenpairs(whole, bcs, count, given, solver, target, monitor)
        with stop_annotating():
            return replace(found, modes=[fd.Function(space).assign(u) for u in found.modes])
    event, walls = PETSc.Log.Event("MaxwellEigenpairs"), fixed_nodes(space, bcs)
    with event, stop_annotating(), Pencil(space, walls, *given) as pencil:
        shift = target and target / pencil.value_unit
        values, fields, engine = _solve(
            pencil, Lobpcg(count, pencil.static, monitor), solver, shift
        )
    modes = [fd.Function(space) for _ in values]
    for mode, field in zip(modes, fields.T, strict=True):
        mode.dat.data_wo[:] = pencil.field_unit * field
    return Spectrum((pencil.value_unit * values).tolist(), modes, engine.steps, engine.seconds)


def _solve(pencil: Pencil, engine: Lobpcg, solver: str, target: Any) -> tuple[Array, Array, Any]:
    """Ascending eigenvalues, their normalised fields, and what has counted the steps."""
    free, dim = (
        pencil.space.comm.allreduce((~pencil.walls).sum()),
        pencil.space.mesh().topological_dimension,
    )
    if free <= gradients.ROOM * engine.width:
        values, fields = _sorted(pencil, _all_fields(pencil))
        zeros = pencil.gradients if pencil.has_complex else np.count_nonzero(values < STATIC)
        return *_resonant(pencil, values[zeros:], fields[:, zeros:]), engine
    if solver == "iterative" and not target:
        if not pencil.has_complex:
            raise ValueError("the iterative solver needs a plain space, and walls of whole facets")
        try:
            fields = gradients.penalised(pencil, engine, TOLERANCE)[1][:, : engine.wanted]
            return *_resonant(pencil, *_sorted(pencil, fields)), engine
        except fd.ConvergenceError as error:  # as in a long guide, whose resonances are close
            if free > MAX_UNKNOWNS[dim]:
                raise
            if pencil.space.comm.rank == 0:
                warnings.warn(
                    f"An iteration failed, so MUMPS took over. {error}", RuntimeWarning, 1
                )
    if not fd.utils.complex_mode:
        try:
            with ShiftInvert(pencil, engine.monitor) as direct:
                found = (
                    direct.nearest(engine.count, target) if target else direct.lowest(engine.count)
                )
            return *found, direct
        except fd.ConvergenceError:
            if target:
                raise
    # With no count by inertia, only a block finds every copy of an eigenvalue.
    fields = (gradients.projected if pencil.has_complex else gradients.filtered)(pencil, engine)
    return *_resonant(pencil, *_sorted(pencil, fields[:, : engine.wanted])), engine


def _sorted(pencil: Pencil, fields: Array) -> tuple[Array, Array]:
    if not fields.shape[1]:
        return np.zeros(0), fields
    fields /= pencil.energies(pencil.mass, fields) ** 0.5
    order = np.argsort(values := pencil.energies(pencil.stiffness, fields))
    return values[order], fields[:, order]


def _resonant(pencil: Pencil, values: Array, fields: Array) -> tuple[Array, Array]:
    """Without the static fields, which come first."""
    zeros, values = np.split(values, [pencil.static])
    least = values.min(initial=inf)
    if zeros.max(initial=0) > ROUGH**2 * least or least <= (0 if pencil.has_complex else STATIC):
        raise fd.ConvergenceError(
            "round-off mixes the resonances with fields that have no curl: grade the mesh less"
        )
    return values, fields[:, pencil.static :]


def _all_fields(pencil: Pencil) -> Array:
    free = row_numbers(pencil.mass, ~pencil.walls)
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
