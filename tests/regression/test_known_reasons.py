"""The demonstrations behind the known differences from the authors' data."""

import firedrake as fd
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import eigsh

import sminus
from sminus_verify.definition import series
from sminus_verify.paths import COMPUTED
from sminus_verify.problems.meshes import box
from sminus_verify.problems.solve import solve
from sminus_verify.problems.spec import make_run
from sminus_verify.results import files
from tests.support import AUTHORS

needs_authors = pytest.mark.skipif(not AUTHORS.is_dir(), reason="the authors' data is not here")


def values(path, run):
    return {row.quantity: row for row in files.read(path) if row.run == run}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("space", "order"), [("tensor", 3), ("trimmed", 3), ("trimmed", 4), ("trimmed", 5)]
)
def test_the_eigenvalue_near_five_is_that_of_a_scalar_problem_on_squares(space, order):
    """Its mode is sin(2x) sin(y) dz. So neither our elements nor SLEPc are needed to find it."""
    sminus.install()
    V = fd.FunctionSpace(box(2, 16, np.pi), "Q" if space == "tensor" else "S_builtin", order)
    u, v = fd.TrialFunction(V), fd.TestFunction(V)
    free = np.setdiff1d(np.arange(V.dim()), fd.DirichletBC(V, 0, "on_boundary").nodes)
    stiffness, mass = (
        sparse.csr_array(fd.assemble(a * fd.dx).petscmat.getValuesCSR()[::-1])[free][:, free]
        for a in (fd.inner(fd.grad(u), fd.grad(v)), u * v)
    )
    (value,), _ = eigsh(stiffness, 1, mass, sigma=4.5)
    stored = values(COMPUTED, make_run("maxwell", space, 3, order, 16))["error_at_5"]
    assert value - 5 == pytest.approx(float(stored.value), abs=2e-12)


@pytest.mark.parametrize(("dim", "cells"), [(2, 4), (2, 8), (3, 8)])
def test_a_projection_error_at_order_four_is_bracketed_by_the_definition(dim, cells):
    """No conforming field beats the best one cell by cell, and that needs no element at all."""
    defined = series.defined_space(dim, 1, 4)
    corners = np.stack(np.meshgrid(*[np.arange(cells)] * dim), axis=-1).reshape(-1, 1, dim)
    x = np.pi * (corners + series.gauss_grid(dim, 10)) / cells
    gradient = np.pi * np.prod(np.sin(x), axis=-1, keepdims=True) / np.tan(x)
    distances = series.distances(series.fit(gradient.transpose(0, 2, 1), dim, 10), defined)
    lower = np.sqrt(np.mean(distances**2))
    ours = values(COMPUTED, make_run("projection", "trimmed", dim, 4, cells))["error"]
    assert lower <= ours.value <= 1.5 * lower


@needs_authors
@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "dim", "cells"),
    [("projection", 2, 4), ("projection", 2, 8), ("mixed-poisson", 2, 8), ("projection", 3, 8)],
)
def test_the_built_in_elements_give_the_authors_values(problem, dim, cells):
    theirs = values(AUTHORS, make_run(problem, "trimmed", dim, 4, cells))
    found = solve(make_run(problem, "builtin", dim, 4, cells), "direct")
    for name in theirs.keys() - {"dofs"}:
        assert found[name] == pytest.approx(
            float(theirs[name].value), abs=theirs[name].rounding, rel=1e-5
        )
