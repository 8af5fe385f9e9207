import firedrake as fd
import numpy as np
import pytest

from sminus.solvers import solver_parameters
from tests.in_firedrake.shared import (
    EXACT,
    D,
    boundary,
    box,
    conforming,
    dims,
    distance,
    polynomial,
    space,
)

pytestmark = pytest.mark.collective
CHOLESKY = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}


@conforming
@dims
@pytest.mark.later
def test_static_condensation_of_the_interior(family, dim):
    order = 2 * dim if family == "S" else 4 if (family, dim) == ("SminusCurl", 3) else 3
    V = space(box(dim, 2), family, order)
    parts = [fd.RestrictedElement(V.ufl_element(), part) for part in ("interior", "facet")]
    W = fd.FunctionSpace(V.mesh(), fd.MixedElement(parts))
    assert W.dim() == V.dim()
    u, v, exact, d = (
        sum(fd.TrialFunctions(W)),
        sum(fd.TestFunctions(W)),
        polynomial(V, 3),
        D[family],
    )

    def riesz(w):
        return (fd.inner(w, v) + fd.inner(d(w), d(v))) * fd.dx(degree=2 * order)

    w = fd.Function(W)
    options = {
        "mat_type": "matfree",
        "ksp_type": "preonly",
        "pc_type": "python",
        "pc_python_type": "firedrake.SCPC",
        "pc_sc_eliminate_fields": "0",
        "condensed_field": CHOLESKY,
    }
    fd.solve(riesz(u) == riesz(exact), w, solver_parameters=options)
    assert distance(sum(fd.split(w)), exact, V.mesh()) < 100 * EXACT


@dims
@pytest.mark.parametrize("order", [pytest.param(1, marks=pytest.mark.slow), 2])
@pytest.mark.parametrize("flux_on", [(), (1,)])
@pytest.mark.later
def test_hybridization_solves_mixed_poisson(dim, order, flux_on):
    mesh = box(dim)
    V, Q = space(mesh, "SminusDiv", order), space(mesh, "DPC", order)
    W = V * Q
    (sigma, u), (tau, v) = fd.TrialFunctions(W), fd.TestFunctions(W)
    exact, n = polynomial(Q, order + 1), fd.FacetNormal(mesh)
    a = (fd.inner(sigma, tau) + fd.inner(u, fd.div(tau)) + fd.inner(fd.div(sigma), v)) * fd.dx(
        degree=2 * order
    )
    L = fd.div(fd.grad(exact)) * fd.conj(v) * fd.dx + exact * fd.inner(n, tau) * boundary(mesh)
    bcs = [fd.DirichletBC(W.sub(0), fd.grad(exact), side) for side in flux_on]
    w = fd.Function(W)
    # Cholesky without pivoting on a singular trace system would fail, or give no such accuracy.
    options = solver_parameters("mixed-poisson", W) | {"hybridization": CHOLESKY}
    solver = fd.LinearVariationalSolver(
        fd.LinearVariationalProblem(a, L, w, bcs), solver_parameters=options
    )
    solver.solve()
    assert distance(w.subfunctions[0], fd.grad(exact)) < 100 * EXACT
    assert distance(w.subfunctions[1], fd.Function(Q).interpolate(exact)) < 100 * EXACT

    facets, on_each = dim * 4 * 3 ** (dim - 1), order * (order + 1) // 2 if dim == 3 else order
    traces = solver.snes.ksp.pc.getPythonContext().trace_ksp.getOperators()[0]
    assert traces.getSize()[0] == facets * on_each


def test_the_trace_element_has_no_values_inside_a_cell():
    with pytest.raises(ValueError, match="facets only"):
        fd.assemble(fd.conj(fd.TestFunction(fd.FunctionSpace(box(2), "SminusTrace", 1))) * fd.dx)


@pytest.mark.parametrize(
    "local",
    [{}, {"ksp_type": "preonly", "pc_type": "fieldsplit", "pc_fieldsplit_type": "schur"}],
    ids=["whole", "split"],
)
@pytest.mark.parametrize("flux", ["SminusDiv", pytest.param("RTCF", marks=pytest.mark.slow)])
@pytest.mark.later
def test_hybridization_matches_lu_on_distorted_cells_each_time_it_is_used(flux, local):
    mesh = box(2)
    x = mesh.coordinates.dat.data
    x += np.sin(5 * x[:, ::-1]) / 15
    W = space(mesh, flux, 2) * space(mesh, "DPC" if flux == "SminusDiv" else "DQ", 2)
    (sigma, u), (tau, v), c = fd.TrialFunctions(W), fd.TestFunctions(W), fd.Constant(1)
    a = (c * fd.inner(sigma, tau) + fd.inner(u, fd.div(tau)) + fd.inner(fd.div(sigma), v)) * fd.dx(
        degree=4
    )
    L, found, expected = (v + c * tau[0]) * fd.dx(degree=4), fd.Function(W), fd.Function(W)
    options = solver_parameters("mixed-poisson", W)
    options["hybridization"] = CHOLESKY | {"localsolve": local}
    problem = fd.LinearVariationalProblem(a, L, found)
    solver = fd.LinearVariationalSolver(problem, solver_parameters=options)
    for value in (1, 3):
        c.assign(value)
        solver.solve()
        fd.solve(a == L, expected, solver_parameters=solver_parameters("direct", W))
        for ours, theirs in zip(found.subfunctions, expected.subfunctions, strict=True):
            np.testing.assert_allclose(ours.dat.data_ro, theirs.dat.data_ro, atol=1e-10)
