"""What `sminus bench` compares, and how it reports. No test here depends on a time."""

import pytest

from sminus_verify import benchmarks
from sminus_verify.problems import memory
from tests.support import sminus_json


def test_a_ratio_is_ours_over_the_peers(capsys):
    (row,) = sminus_json(capsys, "bench", "tabulate", "--degrees", "1", "--peer", "builtin")
    assert (row["work"], row["degree"], row["peer"]) == ("tabulate", 1, "builtin")
    assert row["ratio"] == pytest.approx(row["seconds"] / row["peer_seconds"])
    assert row["memory_ratio"] == pytest.approx(row["peak_memory"] / row["peer_peak_memory"])


def test_both_sides_move_to_a_mesh_on_which_mumps_fits(monkeypatch):
    def measure(function, problem, space, degree, cells, solver, warm):
        return {"seconds": 1, "peak_memory": 1, "cells": cells, "solver": solver}

    monkeypatch.setattr(benchmarks, "_measure", measure)
    monkeypatch.setattr(benchmarks, "available", lambda: 24 * memory.GB)
    monkeypatch.setattr(memory, "ranks", lambda: 1)
    rows = benchmarks.solve(benchmarks.Choices(peers=["direct"]))
    assert [(row["work"], row["cells"], row["peer_cells"], row["peer_solver"]) for row in rows] == [
        ("poisson N=32", 32, 32, "direct"),
        ("mixed-poisson N=24", 24, 24, "direct"),
    ]
