"""Our elements inside Firedrake's constructions: products, hierarchies, coordinates."""

import firedrake as fd
import numpy as np
import pytest

import sminus
from sminus.solvers import solver_parameters
from tests.in_firedrake.shared import (
    DIRECT,
    EXACT,
    box,
    distance,
    norm,
    polynomial,
    random_function,
    space,
)

pytestmark = pytest.mark.collective


def product(horizontal, degree, vertical, height):
    return fd.TensorProductElement(
        fd.FiniteElement(horizontal, "quadrilateral", degree),
        fd.FiniteElement(vertical, "interval", height),
    )


def atmosphere(kind, r):
    """The velocity and vorticity spaces of a model that is built layer by layer."""
    if kind == "SminusDiv":
        return fd.HDiv(product(kind, r, "DG", r - 1)) + fd.HDiv(product("DPC", r - 1, "CG", r))
    return fd.HCurl(product(kind, r, "CG", r)) + fd.HCurl(product("S", r, "DG", r - 1))


def test_interpolation_and_boundary_data_in_a_horizontal_velocity_space():
    V = fd.FunctionSpace(box(3, 1), fd.HDiv(product("SminusDiv", 1, "DG", 0)))
    wind, f = fd.as_vector([1, 2, 0]), fd.Function(V)
    assert distance(fd.Function(V).interpolate(wind), wind) < EXACT
    fd.DirichletBC(V, wind, "on_boundary").apply(f)
    assert distance(f, wind) < EXACT


@pytest.mark.parametrize("kind", ["SminusDiv", pytest.param("SminusCurl", marks=pytest.mark.slow)])
@pytest.mark.later
def test_whole_spaces_built_layer_by_layer(kind):
    V, W = (fd.FunctionSpace(box(3, cells), atmosphere(kind, 2)) for cells in (2, 1))
    f = fd.Function(V).interpolate(polynomial(V, 2))
    assert distance(f, polynomial(V, 2)) < EXACT
    assert distance(fd.Function(W).interpolate(f), polynomial(W, 2)) < EXACT


def prolongation_errors():
    coarse, fine = fd.MeshHierarchy(box(2, 2), 1)
    for family in ("DPC_builtin", "DPC", "DPC_v1"):
        V, W = fd.FunctionSpace(coarse, family, 1), fd.FunctionSpace(fine, "DQ", 1)
        f = fd.Function(V).interpolate(polynomial(V, 2))
        yield distance(fd.prolong(f, fd.Function(W)), polynomial(W, 2))


def test_elements_with_the_same_dof_numbers_get_their_own_transfer_kernels():
    assert max(prolongation_errors()) < EXACT


def integral_lost_by_injection(family="DPC"):
    coarse, fine = fd.MeshHierarchy(box(2, 2), 1)
    f = random_function(fd.FunctionSpace(fine, family, 1))
    g = fd.Function(fd.FunctionSpace(coarse, family, 1))
    fd.inject(f, g)
    return abs(fd.assemble(f * fd.dx) - fd.assemble(g * fd.dx))


@pytest.mark.parametrize("family", ["DPC", "DPC_v1"])
def test_injection_conserves_the_integral(family):
    assert integral_lost_by_injection(family) < EXACT


def error_where_the_source_ends(family="DPC"):
    left = fd.RectangleMesh(2, 2, 0.5, 1, quadrilateral=True)
    left.tolerance = 1e-8
    source = fd.Function(fd.FunctionSpace(left, "Q", 1)).assign(3)
    f = fd.Function(fd.FunctionSpace(box(2, 4), family, 2)).assign(5)
    f.interpolate(source, allow_missing_dofs=True)
    x, _ = fd.SpatialCoordinate(f.function_space().mesh())
    return norm(fd.conditional(x < 0.5, f - 3, fd.conditional(x > 0.75, f - 5, 0)), fd.dx)


@pytest.mark.parametrize("family", ["S", "DPC"])
def test_missing_points_keep_their_values(family):
    assert error_where_the_source_ends(family) < EXACT


def test_interpolation_from_another_mesh_uses_the_moments():
    fine, coarse = (fd.FunctionSpace(box(2, 3), "Q", 2), fd.FunctionSpace(box(2, 2), "DPC", 1))
    f = fd.Function(coarse).interpolate(fd.Function(fine).interpolate(polynomial(fine, 2)))
    assert distance(f, fd.Function(coarse).interpolate(polynomial(coarse, 3))) < EXACT


def restricted_solve_error():
    V = fd.FunctionSpace(box(3, 2), "S", 2)
    exact, u = polynomial(V, 2), fd.Function(V)
    F = fd.inner(fd.grad(u - exact), fd.grad(fd.TestFunction(V))) * fd.dx(degree=4)
    fd.solve(F == 0, u, fd.DirichletBC(V, exact, 1), restrict=True, solver_parameters=DIRECT)
    return distance(u, exact)


def test_a_restricted_solve_on_an_extruded_mesh():
    assert restricted_solve_error() < 100 * EXACT


def curved(flat, family="S"):
    """The unit cell, with its second axis stretched by 1 + x^2."""
    x, y, *z = fd.SpatialCoordinate(flat)
    coordinates = fd.Function(fd.VectorFunctionSpace(flat, family, 2 + (family == "DPC")))
    return fd.Mesh(coordinates.interpolate(fd.as_vector([x, y * (1 + x**2), *z])))


CURVED = {
    "extruded, then curved": lambda: curved(box(3, 2)),
    "curved, then extruded": lambda: fd.ExtrudedMesh(curved(box(2, 2)), 2),
    "discontinuous": lambda: curved(box(2, 2), "DPC"),
}


@pytest.mark.parametrize("name", CURVED)
def test_points_in_a_mesh_with_our_coordinates(name):
    mesh = CURVED[name]()
    X = fd.SpatialCoordinate(mesh)
    assert fd.assemble(1 * fd.dx(mesh)) == pytest.approx(4 / 3, abs=EXACT)
    points = np.array([(0.9, 1.5, 0.7), (0.1, 0.2, 0.3), (0.99, 1.97, 0.1)])[:, : len(X)]
    f = fd.Function(fd.VectorFunctionSpace(mesh, "DQ", 2)).interpolate(X)
    np.testing.assert_allclose(fd.PointEvaluator(mesh, points).evaluate(f), points, atol=1e-10)


def test_other_extrusions_of_hierarchical_coordinates_are_refused():
    with pytest.raises(NotImplementedError, match="interpolate them into Q"):
        fd.ExtrudedMesh(curved(fd.UnitCubedSphereMesh(0)), 2, extrusion_type="radial")


@pytest.mark.parametrize("quadrilateral", [True, False])
def test_check_mesh_counts_the_cells_of_variable_layers(quadrilateral):
    base = fd.UnitSquareMesh(3, 1, quadrilateral=quadrilateral)
    layers = fd.Function(fd.VectorFunctionSpace(base, "DG", 0))
    layers.interpolate(
        fd.as_vector([0, fd.conditional(fd.SpatialCoordinate(base)[0] < 1 / 3, 1, 2)])
    )
    mesh = fd.ExtrudedMesh(base, layers.dat.data_ro_with_halos.real.astype(int), 0.5)
    cells = sminus.check_mesh(mesh).cells
    assert (type(cells), cells) == (int, 5 if quadrilateral else 10)


def hybridized_error(W, preconditioner="firedrake.HybridizationPC"):
    """Against LU, for a problem with a reaction term, which needs no boundary."""
    (sigma, u), (tau, v) = fd.TrialFunctions(W), fd.TestFunctions(W)
    a = (
        fd.inner(sigma, tau)
        + fd.inner(u, fd.div(tau))
        + fd.inner(fd.div(sigma), v)
        - fd.inner(u, v)
    ) * fd.dx(degree=4)
    L = fd.sin(2 * fd.pi * sum(fd.SpatialCoordinate(W[0].mesh()))) * fd.conj(v) * fd.dx(degree=4)
    found, expected = fd.Function(W), fd.Function(W)
    options = solver_parameters("mixed-poisson", W) | {"pc_python_type": preconditioner}
    options["hybridization"] = DIRECT | {"pc_type": "cholesky"}
    fd.solve(a == L, found, solver_parameters=options)
    fd.solve(a == L, expected, solver_parameters=solver_parameters("direct", W))
    return distance(found.sub(1), expected.sub(1)) / fd.norm(expected.sub(1))


def mixed_poisson_space(mesh, order=2):
    return space(mesh, "SminusDiv", order) * space(mesh, "DPC", order)


@pytest.mark.slow
def test_firedrakes_own_hybridization_in_3d():
    assert hybridized_error(mixed_poisson_space(box(3, 2))) < 1e-9


@pytest.mark.parametrize("preconditioner", ["firedrake", "sminus.solvers"])
@pytest.mark.later
def test_hybridization_under_periodic_extrusion(preconditioner):
    mesh = fd.ExtrudedMesh(fd.UnitIntervalMesh(3), 3, periodic=True)
    assert hybridized_error(mixed_poisson_space(mesh), f"{preconditioner}.HybridizationPC") < 1e-9


@pytest.mark.slow
def test_hybridization_without_a_trace_space_is_refused():
    mesh = box(3, 2)
    W = fd.FunctionSpace(mesh, atmosphere("SminusDiv", 2)) * fd.FunctionSpace(
        mesh, product("DPC", 1, "DG", 1)
    )
    with pytest.raises(fd.PETSc.Error) as error:
        hybridized_error(W)
    assert "no trace space matches" in str(error.value.__cause__)


def test_an_element_without_a_cell():
    element = fd.FiniteElement("DPC", degree=1)
    assert element.reconstruct(cell=fd.quadrilateral) == fd.FiniteElement("DPC", "quadrilateral", 1)
