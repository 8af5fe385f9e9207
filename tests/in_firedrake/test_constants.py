"""A number is the constant function, and DPC's coefficients are point values."""

from contextlib import contextmanager
from importlib import import_module

import firedrake as fd
import numpy as np
import pytest

from tests.in_firedrake.shared import DIRECT, EXACT, box, distance, norm, real_only

adjoint = import_module("firedrake.adjoint")  # `firedrake` has a function of that name
pytestmark = pytest.mark.collective
scalars = pytest.mark.parametrize("family", ["S", "DPC", "DPC_v1"])
taped = real_only("Firedrake tapes no functional")
CG = {"ksp_type": "cg", "ksp_rtol": 1e-13, "pc_type": "jacobi"}


def constant_null_space():
    return fd.VectorSpaceBasis(constant=True, comm=fd.COMM_WORLD)


def less_its_mean(u, mesh):
    return u - fd.Constant(fd.assemble(u * fd.dx(mesh)))


SCHUR = {
    "ksp_type": "fgmres",
    "ksp_rtol": 1e-13,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "fieldsplit_0": DIRECT,
    "fieldsplit_1": {"ksp_type": "gmres", "ksp_rtol": 1e-12, "pc_type": "none"},
}


@pytest.mark.parametrize("pressure", ["DPC", "DPC_v1"])
@pytest.mark.parametrize("options", [DIRECT, SCHUR], ids=["direct", "schur"])
@pytest.mark.later
def test_stokes_by_newton_with_the_constant_null_space(pressure, options):
    mesh = box(2, 4)
    W = fd.VectorFunctionSpace(mesh, "Q", 2) * fd.FunctionSpace(mesh, pressure, 1)
    x, y = fd.SpatialCoordinate(mesh)
    velocity, exact, w = fd.as_vector([y**2, x**2]), x + 2 * y - 1.5, fd.Function(W)
    (u, p), (v, q) = fd.split(w), fd.TestFunctions(W)
    F = (
        fd.inner(fd.grad(u), fd.grad(v))
        - fd.inner(p, fd.div(v))
        - fd.inner(fd.div(u), q)
        + fd.conj(v[0])
    )
    fd.solve(
        F * fd.dx == 0,
        w,
        fd.DirichletBC(W.sub(0), velocity, "on_boundary"),
        nullspace=fd.MixedVectorSpaceBasis(W, [W.sub(0), constant_null_space()]),
        solver_parameters=options | {"mat_mumps_icntl_24": 1, "mat_mumps_icntl_14": 200},
    )
    assert distance(less_its_mean(p, mesh), exact, mesh) < 1e-9


def neumann_problem(mesh):
    V, (x, y) = fd.FunctionSpace(mesh, "S", 2), fd.SpatialCoordinate(mesh)
    exact, v = x**2 + x * y - 7 / 12, fd.TestFunction(V)
    a = fd.inner(fd.grad(fd.TrialFunction(V)), fd.grad(v)) * fd.dx
    return fd.LinearVariationalProblem(a, a(v, exact), fd.Function(V)), exact


@pytest.mark.parametrize("way", ["argument", "petsc", "multigrid", "p-multigrid"])
def test_neumann_poisson_with_the_constant_null_space(way):
    mesh = fd.MeshHierarchy(box(2, 2), 1)[-1]
    problem, exact = neumann_problem(mesh)
    coarse = {"ksp_type": "preonly", "pc_type": "redundant", "redundant_pc_type": "svd"}
    options = CG | {
        "multigrid": {"pc_type": "mg", "mg_coarse": coarse},
        "p-multigrid": {
            "pc_type": "python",
            "pc_python_type": "firedrake.P1PC",
            "pmg_mg_coarse": coarse,
        },
    }.get(way, {})
    given = None if way == "petsc" else constant_null_space()
    solver = fd.LinearVariationalSolver(problem, nullspace=given, solver_parameters=options)
    if way == "petsc":
        solver.snes.getJacobian()[0].setNullSpace(constant_null_space().nullspace())
    solver.solve()
    assert distance(less_its_mean(problem.u, mesh), exact, mesh) < 1e-10


def test_a_null_space_removes_a_constant_function():
    V = fd.FunctionSpace(box(2), "S", 2)
    x, y = fd.SpatialCoordinate(V.mesh())
    f = fd.Function(V).interpolate(x**2 + 1)
    constant_null_space().orthogonalize(f)
    assert norm(fd.grad(f - x**2), fd.dx) < EXACT
    assert fd.assemble(f * fd.dx) < 0.1

    other = fd.Function(V).interpolate(y**2)
    fd.VectorSpaceBasis([other], constant=True).orthonormalize()
    assert norm(other.dx(0), fd.dx) + norm(other.dx(1, 1, 1), fd.dx) < EXACT


@scalars
def test_numbers_in_assignments(family):
    V = fd.FunctionSpace(box(2), family, 2)
    x, _ = fd.SpatialCoordinate(V.mesh())
    p, q = fd.Function(V).interpolate(x), fd.Function(V)
    c = fd.Function(fd.FunctionSpace(V.mesh(), "R", 0), val=3.0)
    assert distance(q.assign(1.0), 1) < EXACT
    p -= 0.5
    assert distance(p, x - 0.5) < EXACT
    p += fd.Constant(2)
    p *= 2
    assert distance(q.assign(c * p - c / 2), 6 * x + 7.5) < EXACT


@scalars
def test_numbers_in_vector_and_mixed_spaces(family):
    mesh = box(2)
    w = fd.Function(fd.VectorFunctionSpace(mesh, family, 2) * fd.FunctionSpace(mesh, "Q", 2))
    assert distance(w.assign(2), fd.as_vector([2, 2, 2]), mesh) < EXACT
    w.sub(0).assign(fd.Constant((3, 4)))
    w.sub(0).sub(1).assign(5)
    assert distance(w, fd.as_vector([3, 5, 2]), mesh) < EXACT


@pytest.mark.parametrize(
    "number", [1e300, pytest.param(np.inf, marks=real_only("1 times infinity is not a number"))]
)
def test_a_number_of_any_size_stays_out_of_the_bubbles(number):
    f = fd.Function(fd.FunctionSpace(box(2), "S", 3)).assign(number)
    assert set(f.dat.data_ro) <= {0, number}


def test_a_number_in_a_space_that_cannot_interpolate_is_refused():
    element = fd.FiniteElement("S", "quadrilateral", 2) + fd.FiniteElement("DQ", "quadrilateral", 0)
    with pytest.raises(NotImplementedError, match="project it"):
        fd.Function(fd.FunctionSpace(box(2), element)).assign(1)


@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 9), (3, 2)])
def test_the_coefficients_of_dpc_are_values_at_the_interpolated_coordinates(dim, degree):
    mesh = box(dim, 2)
    X = fd.SpatialCoordinate(mesh)
    positions = fd.Function(fd.VectorFunctionSpace(mesh, "DPC", degree)).interpolate(X).dat.data_ro
    f = fd.Function(fd.FunctionSpace(mesh, "DPC", degree))
    f.dat.data[:] = (positions[:, 0] - positions[:, -1] / 2) ** degree
    assert distance(f, (X[0] - X[dim - 1] / 2) ** degree) < EXACT


def test_dpc_does_not_sample_the_boundary_of_a_cell():
    V = fd.FunctionSpace(box(2), "DPC", 1)
    f = fd.Function(V).interpolate(fd.ln(fd.SpatialCoordinate(V.mesh())[0]))
    assert fd.assemble(f * fd.dx) == pytest.approx(-1, abs=0.02)


WRAPPED = {
    "facet": lambda: fd.FunctionSpace(box(2), fd.FiniteElement("S", "quadrilateral", 3)["facet"]),
    "product": lambda: fd.FunctionSpace(box(3, 2), "S", 2, vfamily="CG", vdegree=2),
    "vector": lambda: fd.VectorFunctionSpace(box(2), "S", 2),
    "component": lambda: fd.VectorFunctionSpace(box(2), "S", 2).sub(1),
    "restricted": lambda: fd.RestrictedFunctionSpace(fd.FunctionSpace(box(2), "S", 2), [1]),
    "trace": lambda: fd.FunctionSpace(box(2), "SminusTrace", 2),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_a_number_on_the_boundary_of_a_wrapped_space(name):
    V = WRAPPED[name]()
    f = fd.Function(V.parent or V)
    fd.DirichletBC(V, 1.0, 1).apply(f)
    expected = {"vector": fd.as_vector([1, 1]), "component": fd.as_vector([0, 1])}.get(name, 1)
    assert norm(f - expected, (fd.ds_v if V.extruded else fd.ds)(1)) < EXACT


@contextmanager
def taping():
    adjoint.set_working_tape(adjoint.Tape())
    adjoint.continue_annotation()
    try:
        yield
    finally:
        adjoint.pause_annotation()
        adjoint.get_working_tape().clear_tape()


def by_boundary_data(V, c):
    u, v = fd.Function(V), fd.TestFunction(V)
    F = fd.inner(fd.grad(u), fd.grad(v)) * fd.dx
    fd.solve(F == 0, u, fd.DirichletBC(V, c, 1), solver_parameters=DIRECT)
    return u


WAYS = {
    "boundary": by_boundary_data,
    "assign": lambda V, c: fd.Function(V).assign(c),
    "expression": lambda V, c: fd.Function(V).assign(2 * c - 2),
}


def derivative(way, family="S"):
    """Of J = u^2 over the unit square at c = 2, where u = c, or 2 c - 2 as an expression."""
    mesh = box(2, 2)
    c = fd.Function(fd.FunctionSpace(mesh, "R", 0), val=2.0)
    u = WAYS[way](fd.FunctionSpace(mesh, family, 2), c)
    J = adjoint.ReducedFunctional(fd.assemble(u**2 * fd.dx), adjoint.Control(c))
    return J.derivative().dat.data_ro.item()


@pytest.mark.parametrize(("way", "expected"), [("boundary", 4), ("assign", 4), ("expression", 8)])
@taped
@taping()
def test_the_derivative_with_respect_to_a_number(way, expected):
    assert derivative(way) == pytest.approx(expected)


@taped
@taping()
def test_the_derivative_with_respect_to_a_float():
    c = adjoint.AdjFloat(2.0)
    u = fd.Function(fd.FunctionSpace(box(2, 2), "S", 2)).assign(c)
    J = adjoint.ReducedFunctional(fd.assemble(u**2 * fd.dx), adjoint.Control(c))
    assert float(J.derivative()) == pytest.approx(4)


def bounded_projection(lower, upper):
    """Of (x^2 - 1, 2) onto S x DPC. The bounds are for S, and DPC may not pass 1."""
    mesh = box(2)
    W = fd.FunctionSpace(mesh, "S", 2) * fd.FunctionSpace(mesh, "DPC", 0)
    w, low, high = (fd.Function(W) for _ in range(3))
    x, _ = fd.SpatialCoordinate(mesh)
    low.sub(0).assign(lower)
    high.assign(1).sub(0).assign(upper)
    F = fd.inner(w - fd.as_vector([x**2 - 1, 2]), fd.TestFunction(W)) * fd.dx
    options = DIRECT | {"snes_type": "vinewtonrsls"}
    problem = fd.NonlinearVariationalProblem(F, w)
    fd.NonlinearVariationalSolver(problem, solver_parameters=options).solve(bounds=(low, high))
    return distance(w, fd.as_vector([x**2 - 1, 1]), mesh)


def test_what_would_compare_coefficients_is_refused():
    assert bounded_projection(-1e20, np.inf) < EXACT
    with pytest.raises(NotImplementedError, match=r"a bound .* point values"):
        bounded_projection(-2, 2)
    S, DPC = (fd.FunctionSpace(box(2), family, 2) for family in ("S", "DPC"))
    with pytest.raises(NotImplementedError, match="MIN or MAX"):
        fd.assemble(fd.interpolate(fd.Function(S), S, access=fd.MAX))
    with pytest.raises(NotImplementedError, match="one coefficient at each vertex"):
        fd.VertexBasedLimiter(DPC)
