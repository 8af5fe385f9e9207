"""On drawn problems, every set agrees with an equilibrated dense solve, or raises."""

import os
import warnings

import firedrake as fd
import numpy as np
import pytest
from hypothesis import event, given

from sminus.solvers import solver_parameters
from sminus.solvers.system import System
from tests.in_firedrake.drawn_problems import Dense, Draw, draws, problem, values
from tests.in_firedrake.shared import few_examples, norm

SALT_IN_WATER = Draw("mixed-poisson", 3, a=1e-9, b=0.0, facets="interior")


def function_of(V, array):
    function, ends = fd.Function(V), np.cumsum([part.dim() for part in V])
    for part, own in zip(function.subfunctions, np.split(array, ends), strict=False):
        part.dat.data[:] = own
    return function


def outcome(case):
    form, load, bcs = problem(case)
    V, dense = form.arguments()[0].function_space(), Dense(form, bcs)
    load, found = fd.assemble(load, bcs=bcs), fd.Function(V)
    if dense.is_regular:
        expected = function_of(V, dense.solve(values(load)))
    else:  # only a load in the range has an answer, and only up to the kernel
        expected = function_of(V, dense.scale * np.random.default_rng(0).random(V.dim()))
        for bc in bcs:
            bc.zero(expected)
        load = function_of(V.dual(), dense.matrix @ values(expected))
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fd.solve(form == load, found, bcs, solver_parameters=solver_parameters(case.name, V))
    except fd.ConvergenceError:
        # Of singular problems too, unless a penalty buries the cell terms in its round-off.
        is_buried = case.b * case.jumps[1] == 0 and case.facets and case.penalty > 1e16
        if case.aspect <= 10 and (dense.is_regular or (case.member < 3 and not is_buried)):
            raise
        return "raised"
    if dense.is_regular:
        for mine, right in zip(found.subfunctions, expected.subfunctions, strict=True):
            assert norm(mine - right, fd.dx(degree=6)) <= 1e-6 * norm(right, fd.dx(degree=6))
    else:
        error = dense.scale * (dense.matrix @ (values(found) - values(expected)))
        assert np.linalg.norm(error) <= 1e-8 * np.linalg.norm(dense.scale * values(load))
    by = "MUMPS in reserve" if any("MUMPS" in str(w.message) for w in caught) else "its own method"
    return f"{'regular' if dense.is_regular else 'singular'}, solved by {by}"


@pytest.mark.later
@few_examples
@given(draws((2, 3) if "SMINUS_EXAMPLES" in os.environ else (2,)))
def test_a_solve_is_right_or_raises(case):
    event(outcome(case))


@pytest.mark.later
def test_one_plain_norm_of_the_residual_would_not_do(monkeypatch):
    assert "solved" in outcome(SALT_IN_WATER)
    monkeypatch.setattr(System, "row_sizes", lambda self, x: np.ones(len(x)))
    with pytest.raises(AssertionError, match="norm"):
        outcome(SALT_IN_WATER)
