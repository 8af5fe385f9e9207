"""A cavity's modes, with their frequencies and Q.

Losses are perturbations of the fields with none. Each adds a share to 1 / Q:

    dielectric   (tan(delta) eps E, E) / (eps E, E)
    walls        R_s (n x H, n x H) on the walls / (omega mu_0 (mu H, H))
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, pi
from typing import Any

import firedrake as fd
import numpy as np
from pyadjoint import stop_annotating
from scipy.constants import c, mu_0

from sminus.cavity.errors import estimated_errors, richer
from sminus.cavity.losses import coupled, products, wall_losses
from sminus.cavity.walls import Walls
from sminus.for_firedrake.numbering import cell_nodes
from sminus.meshes.contents import tag_of
from sminus.polynomials import Array
from sminus.solvers.common.spaces import action_of
from sminus.solvers.eigen.lobpcg import SPARE
from sminus.solvers.eigen.materials import eigenvalue_range, times
from sminus.solvers.eigen.maxwell import MAX_COUNT, Spectrum, check_count, eigenpairs, nearest, only


@dataclass(frozen=True)
class Resonances(Spectrum):
    """A `Spectrum`, with an entry in each list for each eigenvalue."""

    frequencies: list[float] | None  # in Hz, if there is a unit
    quality: list[float] | None  # if there is a loss. A mode that it does not reach has `inf`.
    magnetic: list[Any]  # UFL for Z_0 H, a quarter of a period before E. It has E's energy.
    errors: list[float] | None = None  # relative, of the eigenvalues, if they were asked for


def resonances(
    space: fd.FunctionSpace,
    bcs: Sequence[fd.DirichletBC],
    count: int = 20,
    *,
    unit: float | None = None,
    permittivity: Any = 1,
    permeability: Any = 1,
    loss_tangent: Any = None,
    conductivity: float | Mapping[Any, float] | None = None,
    surface_resistance: float | Mapping[Any, float] | None = None,
    solver: str = "direct",
    quadrature_degree: int | None = None,
    monitor: Callable[[int, int], None] | None = None,
    frequency: float | None = None,
    target: float | None = None,
    estimate_errors: bool = False,
) -> Resonances:
    """`maxwell_eigenpairs`, with frequencies and Q. Collective.

    Each of the three materials is a number, a UFL expression, or a dictionary from the names or
    numbers of regions to numbers. There the key `None` is for the other cells, by default vacuum.

    :param unit: the metres in a unit of the mesh.
    :param conductivity: of the walls in `bcs`, in S/m: a number, or such a dictionary of their
        groups. `inf` makes a plane of symmetry, which has no loss.
    :param surface_resistance: the same in ohms, in place of a conductivity. There 0 is no loss.
    :param frequency: in Hz. The resonances are then the nearest to it, and not the lowest.
    :param target: the same, as an eigenvalue.
    :param estimate_errors: gives `errors`. They take the mesh's own geometry as exact.
    """
    check_count(count)
    for name, value in {"unit": unit, "frequency": frequency}.items():
        if value is not None and not 0 < value < inf:
            raise ValueError(f"the {name} must be positive and finite, not {value:g}")
    resistances = _resistances(conductivity, surface_resistance)
    has_loss = bool(resistances) or loss_tangent is not None
    if (has_loss or frequency) and not unit:
        raise ValueError(f"a {'loss' if has_loss else 'frequency'} needs the unit of the mesh")
    if frequency and target is not None:
        raise ValueError("give a frequency or a target, not both")
    metres = unit or 1.0
    target = (2 * pi * frequency * metres / c) ** 2 if frequency else target
    mesh, rich = space.mesh(), richer(space) if estimate_errors else None
    eps = _field(mesh, "permittivity", permittivity, 1)
    mu = _field(mesh, "permeability", permeability, 1)
    tangent = _field(mesh, "loss tangent", loss_tangent, 0)
    if tangent is not None and eigenvalue_range(mesh, "loss tangent", tangent, 1)[0] < 0:
        raise ValueError("the loss tangent must not be negative")
    walls = _walls(mesh, bcs, resistances) if resistances else None

    def magnetic(field: Any) -> Any:
        return times(mu, fd.curl(field), -1)

    def form(degree: int | None, u: Any, v: Any, shift: Any) -> Any:
        density = fd.inner(magnetic(u), fd.curl(v)) + shift * fd.inner(times(eps, u), v)
        return density * fd.dx(degree=degree)

    def losses_of(spectrum: Spectrum) -> Array:
        """The modes' shares of 1 / Q, and off the diagonal their coupling."""
        u, v, values = (
            fd.TrialFunction(space),
            fd.TestFunction(space),
            np.array(spectrum.eigenvalues),
        )
        losses = np.zeros((len(values),) * 2, dtype=fd.utils.ScalarType)
        if tangent is not None and fd.as_ufl(tangent) != 0:
            density = fd.inner(tangent * times(eps, u), v)
            losses += products(density * fd.dx(degree=quadrature_degree), spectrum.modes)
        if walls:
            multiply = action_of(form(quadrature_degree, u, v, shift := fd.Constant(0)))

            def residual(i: int) -> Array:
                shift.assign(-values[i])
                return multiply(spectrum.modes[i].dat.data_ro)

            omega = c * values**0.5 / metres
            skin = np.sqrt(omega * mu_0 / 2) if conductivity is not None else 1
            roots = (skin / (omega * mu_0 * metres * values)) ** 0.5
            on_walls = wall_losses(walls, spectrum, residual, magnetic, quadrature_degree)
            losses += np.outer(roots, roots) * on_walls
        return losses

    with stop_annotating():
        # A loss couples the modes whose frequencies differ by less than 1 / Q: all those count.
        for asked in range(count + has_loss, count + MAX_COUNT, SPARE):
            given = (eps, mu, quadrature_degree)
            whole = eigenpairs(space, bcs, asked, given, solver, target, monitor)
            places = nearest(whole.eigenvalues, count, target)
            losses = losses_of(whole) if has_loss and places else None
            if (
                losses is None
                or len(whole.modes) < asked
                or _is_apart(whole, places, losses, target)
            ):
                break
        errors, quality = None, list[float]() if has_loss else None
        if rich:
            degree = quadrature_degree and quadrature_degree + 4
            wanted = only(whole, places)
            errors = estimated_errors(wanted, rich, bcs, partial(form, degree)) if places else []
        if losses is not None:
            shares, turn = coupled(np.array(whole.eigenvalues), losses)
            quality = [1 / share if share > 0 else inf for share in shares[places].tolist()]
            turned = turn.T[places] @ np.array([mode.dat.data_ro for mode in whole.modes])
            for place, coefficients in zip(places, turned, strict=True):
                whole.modes[place].dat.data_wo[:] = coefficients
    spectrum = only(whole, places)
    return Resonances(
        **vars(spectrum),
        frequencies=[c * value**0.5 / (2 * pi * unit) for value in spectrum.eigenvalues]
        if unit
        else None,
        quality=quality,
        magnetic=[
            magnetic(mode) * fd.Constant(value**-0.5)
            for value, mode in zip(spectrum.eigenvalues, spectrum.modes, strict=True)
        ],
        errors=errors,
    )


def _is_apart(spectrum: Spectrum, places: list[int], losses: Array, target: float | None) -> bool:
    """Whether every mode that was not found is further from the wanted ones than their loss."""
    distances = np.abs(np.sqrt(spectrum.eigenvalues) - (target or 0) ** 0.5)
    reach = np.abs(losses.diagonal()[places]) * np.sqrt(spectrum.eigenvalues)[places]
    return bool((distances[places] + reach).max() < distances.max())


def _resistances(conductivity: Any, surface_resistance: Any) -> dict[Any, float]:
    """Each group's resistance. A conductivity gives the factor that no frequency changes."""
    if conductivity is not None and surface_resistance is not None:
        raise ValueError("give the walls a conductivity or a surface resistance, not both")
    given = surface_resistance if conductivity is None else conductivity
    values = {} if given is None else dict(given) if isinstance(given, Mapping) else {None: given}
    for value in values.values():
        if conductivity is not None and not value > 0:
            raise ValueError(f"the conductivity must be positive, not {value:g}")
        if conductivity is None and not 0 <= value < inf:
            raise ValueError(
                f"the surface resistance must be finite and not negative, not {value:g}"
            )
    return {
        group: value if conductivity is None else value**-0.5 for group, value in values.items()
    }


def _walls(mesh: Any, bcs: Sequence[fd.DirichletBC], resistances: dict[Any, float]) -> Walls:
    if (walls := Walls(mesh, bcs, resistances)).has_lossy_free_edge() and mesh.comm.rank == 0:
        message = "a lossy sheet has a free edge, where the loss is infinite: Q does not converge"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return walls


def _field(mesh: fd.MeshGeometry, name: str, given: Any, vacuum: float) -> Any:
    if not isinstance(given, Mapping):
        return given
    if list(given) == [None]:
        return given[None]
    field = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    values, is_set = field.dat.data, np.zeros(len(field.dat.data), dtype=bool)
    values[:], clashes = given.get(None, vacuum), 0
    for region in filter(lambda key: key is not None, given):
        tag = tag_of(region, getattr(mesh, "regions", None), "region")
        if not mesh.comm.allreduce(len(cells := cell_nodes(field.function_space(), region=tag))):
            raise ValueError(f"no region has the tag {region!r}")
        clashes += int(np.any(is_set[cells] & (values[cells] != given[region])))
        values[cells], is_set[cells] = given[region], True
    if mesh.comm.allreduce(clashes):
        raise ValueError(f"two regions overlap, and each has a {name} of its own")
    return field
