"""The power that walls take from a cavity's modes, and the modes that a loss chooses."""

from collections.abc import Sequence
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from scipy.sparse.csgraph import connected_components

from sminus.polynomials import Array
from sminus.solvers.common.walls import fixed_nodes, wall_nodes
from sminus.solvers.eigen.topology import entities

# Eigenvalues as close as this may be one, split by the mesh.
NEAR = 1e-4


def on_walls(h: Any, other: Any, bcs: Sequence[fd.DirichletBC], degree: int | None) -> ufl.Form:
    """Each facet of a wall counts once, in however many groups it is. A sheet has two sides."""
    mesh = ufl.domain.extract_unique_domain(h)
    space = fd.FunctionSpace(mesh, "Q", 2)
    bubbles, blocks = fd.Function(space), entities(space)
    axes = range(1, blocks.ndim)
    centres = [np.moveaxis(blocks, a, 1)[:, ::2][(..., *[1] * (len(axes) - 1))] for a in axes]
    for bc in bcs:
        # At order 1 the nodes cannot tell a sheet from a face whose edges all lie on walls.
        if type(bc) is fd.DirichletBC:
            on_wall = fixed_nodes(space, [fd.DirichletBC(space, 0, bc.sub_domain)])
        else:
            on_wall = wall_nodes(space, bc.function_space(), fixed_nodes(bc.function_space(), [bc]))
        bubbles.dat.data_wo[np.intersect1d(centres, np.flatnonzero(on_wall))] = 1

    n, density = fd.FacetNormal(mesh), fd.inner(h, other)
    if h.ufl_shape:
        density -= fd.inner(fd.dot(h, n), fd.dot(other, n))
    density *= fd.conditional(fd.real(bubbles) > 1e-10, 1, 0)
    outer, inner = [fd.ds], [fd.dS]
    if mesh.extruded:
        outer, inner = (
            [fd.ds_v, fd.ds_t, fd.ds_b][: 1 if mesh.extruded_periodic else 3],
            [fd.dS_v, fd.dS_h],
        )
    form = sum(density * ds(degree=degree) for ds in outer)
    if not all(type(bc) is fd.DirichletBC and isinstance(bc.sub_domain, str) for bc in bcs):
        form += sum((density("+") + density("-")) * dS(degree=degree) for dS in inner)
    return form


def products(form: ufl.Form, u: fd.Function, modes: Sequence[fd.Function]) -> Array:
    """The matrix of a form that is linear in `u`."""
    rows = []
    for mode in modes:
        u.assign(mode)
        load = fd.assemble(form).dat.data_ro
        rows.append([np.vdot(other.dat.data_ro, load) for other in modes])
    return u.comm.allreduce(np.array(rows).T)


def unmixed(
    values: Array, modes: Sequence[fd.Function], losses: Array
) -> tuple[list[fd.Function], Array]:
    """Where a loss couples modes more than their eigenvalues part them, it chooses the modes."""
    gaps = np.abs(np.log(values[:, None] / values))
    labels = connected_components(gaps <= np.minimum(2 * np.abs(losses), NEAR), directed=False)[1]
    modes, shares = list(modes), losses.diagonal().real.copy()
    for label in np.flatnonzero(np.bincount(labels) > 1):
        own = np.flatnonzero(labels == label)
        shares[own], turn = np.linalg.eigh(losses[np.ix_(own, own)])
        turned = turn.T @ np.array([modes[i].dat.data_ro for i in own])
        for i, coefficients in zip(own, turned, strict=True):
            modes[i].dat.data_wo[:] = coefficients
    return modes, shares
