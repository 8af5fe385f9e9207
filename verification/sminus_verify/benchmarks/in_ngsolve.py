"""The cube's resonances in NGSolve: `python -m ... ORDER CELLS THREADS ERROR LIMITS`.

The method is that of its tutorial: LOBPCG with BDDC, and the gradients projected out.
"""

import io
import json
import resource
import sys
from contextlib import redirect_stdout, suppress
from math import pi
from time import perf_counter
from typing import Any

import ngsolve as ng
from ngsolve.meshes import MakeStructured3DMesh


class _Watch(io.StringIO):
    """Its LOBPCG has no test of convergence, but prints the values of each step."""

    def __init__(self, limits: list[float], error: float):
        super().__init__()
        self.limits, self.error, self.steps = limits, error, 0

    def write(self, text: str) -> int:
        if text.startswith("["):
            self.steps += 1
            pairs = zip(json.loads(text), self.limits, strict=False)
            if all(abs(value / limit - 1) <= self.error for value, limit in pairs):
                raise StopIteration
        return len(text)


def solve(order: int, cells: int, error: float, limits: list[float]) -> dict[str, Any]:
    mesh = MakeStructured3DMesh(hexes=True, nx=cells, mapping=lambda *x: tuple(pi * s for s in x))
    start, watch = perf_counter(), _Watch(limits, error)
    space = ng.HCurl(mesh, order=order - 1, dirichlet=".*")
    u, v = space.TnT()
    curls, values = ng.curl(u) * ng.curl(v) * ng.dx, u * v * ng.dx
    forms = [ng.BilinearForm(form) for form in (curls, values, curls + values)]
    bddc = ng.Preconditioner(forms[2], "bddc", inverse="sparsecholesky")
    stiffness, mass, _ = (form.Assemble().mat for form in forms)
    gradient, scalars = space.CreateGradient()
    divergence = gradient.CreateTranspose()
    inverse = (divergence @ mass @ gradient).Inverse(scalars.FreeDofs(), inverse="sparsecholesky")
    projection = ng.IdentityMatrix() - gradient @ inverse @ divergence @ mass
    with redirect_stdout(watch), suppress(StopIteration):
        ng.solvers.LOBPCG(stiffness, mass, projection @ bddc.mat, len(limits) + 1, maxit=300)
        sys.exit(f"NGSolve did not reach the error {error:.1e}")
    seconds = perf_counter() - start
    return {"seconds": seconds, "iterations": watch.steps, "dofs": space.ndof, "cells": cells}


if __name__ == "__main__":
    order, cells, threads, error, *limits = map(json.loads, sys.argv[1:])
    ng.SetNumThreads(threads)
    with ng.TaskManager():
        measured = solve(order, cells, error, limits)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps(measured | {"peak_memory": peak}))
