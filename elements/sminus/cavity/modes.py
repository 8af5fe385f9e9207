"""A cavity's modes, with their frequencies and Q.

Losses are perturbations of the fields with none. Each adds a share to 1 / Q:

    dielectric   (tan(delta) eps E, E) / (eps E, E)
    walls        R_s (n x H, n x H) on the walls / (omega mu_0 (mu H, H))
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, pi
from typing import Any

import firedrake as fd
import numpy as np
from scipy.constants import c, mu_0

from sminus.cavity.losses import NEAR, on_walls, products, unmixed
from sminus.files.contents import tag_of
from sminus.solvers.eigen.materials import eigenvalue_range, times
from sminus.solvers.eigen.maxwell import Spectrum, check_count, lowest_modes


@dataclass(frozen=True)
class Resonances(Spectrum):
    """A `Spectrum`, with an entry in each list for each eigenvalue."""

    frequencies: list[float] | None  # in Hz, if there is a unit
    quality: list[float] | None  # if there is a loss. A mode that it does not reach has `inf`.
    magnetic: list[Any]  # UFL for Z_0 H, a quarter of a period before E. It has E's energy.


def resonances(
    space: fd.FunctionSpace,
    bcs: Sequence[fd.DirichletBC],
    count: int = 20,
    *,
    unit: float | None = None,
    permittivity: Any = 1,
    permeability: Any = 1,
    loss_tangent: Any = None,
    conductivity: float | None = None,
    surface_resistance: float | None = None,
    solver: str = "direct",
    quadrature_degree: int | None = None,
    monitor: Callable[[int, int], None] | None = None,
) -> Resonances:
    """`maxwell_eigenpairs`, with frequencies and Q. Collective.

    Each of the three materials is a number, a UFL expression, or a dictionary from the names or
    numbers of regions to numbers. There the key `None` is for the other cells, by default vacuum.

    :param unit: the metres in a unit of the mesh.
    :param conductivity: of all the walls in `bcs`, in S/m.
    :param surface_resistance: of those walls in ohms, in place of a conductivity.
    """
    check_count(count)
    scalars = {"unit": unit, "conductivity": conductivity, "surface resistance": surface_resistance}
    for name, value in scalars.items():
        if value is not None and not 0 < value < inf:
            raise ValueError(f"the {name} must be positive and finite, not {value:g}")
    if conductivity and surface_resistance:
        raise ValueError("give the walls a conductivity or a surface resistance, not both")
    has_loss = bool(conductivity or surface_resistance) or loss_tangent is not None
    if has_loss and not unit:
        raise ValueError("a loss needs the unit of the mesh")
    mesh = space.mesh()
    eps = _field(mesh, "permittivity", permittivity, 1)
    mu = _field(mesh, "permeability", permeability, 1)
    tangent = _field(mesh, "loss tangent", loss_tangent, 0)
    if tangent is not None and eigenvalue_range(mesh, "loss tangent", tangent, 1)[0] < 0:
        raise ValueError("the loss tangent must not be negative")

    # A loss mixes the modes of one frequency, so the last of those must be complete.
    found = lowest_modes(
        space, bcs, count, eps, mu, solver, quadrature_degree, monitor, NEAR * has_loss
    )
    values, modes, quality = np.array(found.eigenvalues), found.modes, None
    omega = c * values**0.5 / (unit or 1)
    if has_loss and modes:
        u, v = fd.Function(space), fd.TestFunction(space)
        losses = np.zeros((len(modes),) * 2, dtype=u.dat.dtype)
        if tangent is not None:
            form = fd.inner(tangent * times(eps, u), v) * fd.dx(degree=quadrature_degree)
            losses += products(form, u, modes)
        if unit and (conductivity or surface_resistance):
            skin = np.sqrt(omega * mu_0 / (2 * (conductivity or inf)))
            resistance = surface_resistance or skin
            roots = (resistance / (omega * mu_0 * unit * values)) ** 0.5
            h, other = (times(mu, fd.curl(w), -1) for w in (u, v))
            form = on_walls(h, other, bcs, quadrature_degree)
            losses += np.outer(roots, roots) * products(form, u, modes)
        modes, shares = unmixed(values, modes, losses)
        quality = [1 / share if share > 0 else inf for share in shares[:count].tolist()]
    values, modes = values[:count], modes[:count]
    return Resonances(
        values.tolist(),
        modes,
        found.iterations,
        found.seconds,
        (omega[:count] / (2 * pi)).tolist() if unit else None,
        (quality or []) if has_loss else None,
        [
            times(mu, fd.curl(mode), -1) * fd.Constant(value**-0.5)
            for value, mode in zip(values, modes, strict=True)
        ],
    )


def _field(mesh: fd.MeshGeometry, name: str, given: Any, vacuum: float) -> Any:
    if not isinstance(given, Mapping):
        return given
    if list(given) == [None]:
        return given[None]
    field = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    values, is_set = field.dat.data, np.zeros(len(field.dat.data), dtype=bool)
    values[:], nodes, clashes = given.get(None, vacuum), field.cell_node_map().values[:, 0], 0
    for region in filter(lambda key: key is not None, given):
        cells = mesh.cell_subset(
            tag_of(region, getattr(mesh, "regions", None), "region")
        ).owned_indices
        if not mesh.comm.allreduce(len(cells)):
            raise ValueError(f"no region has the tag {region!r}")
        own = nodes[cells]
        if mesh.extruded:
            own = (own[:, None] + np.arange(mesh.layers - 1)).ravel()
        clashes += int(np.any(is_set[own] & (values[own] != given[region])))
        values[own], is_set[own] = given[region], True
    if mesh.comm.allreduce(clashes):
        raise ValueError(f"two regions overlap, and each has a {name} of its own")
    return field
