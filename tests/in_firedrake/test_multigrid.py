import firedrake as fd
import pytest

from tests.in_firedrake.shared import (
    EXACT,
    FAMILIES,
    TURNED,
    also_tensor,
    box,
    dims,
    distance,
    largest,
    orders,
    polynomial,
    random_function,
    sides,
    space,
)

pytestmark = pytest.mark.collective


def hierarchy(dim, cells=2, levels=1):
    if dim is TURNED:
        return fd.MeshHierarchy(box(dim, cells), levels)
    meshes = fd.MeshHierarchy(box(2, cells), levels)
    return meshes if dim == 2 else fd.ExtrudedMeshHierarchy(meshes, 1.0, base_layer=cells)


def transfers_hold(meshes, family, order):
    coarse, fine = (space(mesh, family, order) for mesh in meshes)
    f, there, back = random_function(coarse), fd.Function(fine), fd.Function(coarse)
    fd.prolong(f, there)
    # The spaces are nested: a random coarse function is carried over whole.
    assert fd.norm(there) == pytest.approx(fd.norm(f), rel=EXACT)
    fd.inject(there, back)
    assert largest(fd.assemble(back - f)) < 100 * EXACT

    loads = [
        fd.assemble(fd.inner(polynomial(V, 3), fd.TestFunction(V)) * fd.dx) for V in (coarse, fine)
    ]
    restricted = fd.restrict(loads[1], fd.Cofunction(coarse.dual()))
    assert largest(fd.assemble(restricted - loads[0])) < EXACT


@also_tensor
@dims
@orders
@pytest.mark.later
def test_prolong_restrict_and_inject(family, dim, order):
    transfers_hold(hierarchy(dim), family, order)


@pytest.mark.later
def test_families_do_not_share_transfer_kernels_on_one_hierarchy():
    meshes = hierarchy(2)
    for family in (*FAMILIES, "RTCE"):
        transfers_hold(meshes, family, 3)


@dims
def test_geometric_multigrid_solves_poisson(dim):
    mesh = hierarchy(dim, levels=2)[-1]
    V = space(mesh, "S", 2)
    exact, u = polynomial(V, 2), fd.Function(V)
    bcs = [fd.DirichletBC(V, exact, side) for side in sides(dim)]
    F = fd.inner(fd.grad(u - exact), fd.grad(fd.TestFunction(V))) * fd.dx
    options = {"snes_type": "ksponly", "ksp_type": "cg", "ksp_rtol": 1e-12, "pc_type": "mg"}
    solver = fd.NonlinearVariationalSolver(
        fd.NonlinearVariationalProblem(F, u, bcs), solver_parameters=options
    )
    solver.solve()
    assert solver.snes.ksp.its <= 20
    assert distance(u, exact) < 100 * EXACT
