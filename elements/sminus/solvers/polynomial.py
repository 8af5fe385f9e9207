"""A second step of the Neumann-Neumann method, where that saves more than it costs.

With functions on the faces, the mean over the cells lifts one branch of the spectrum of N B from 2
to nearly 4. Here B is the matrix on boxes, and N the method. A Chebyshev step brings it back.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sminus.polynomials import Array
from sminus.solvers.shapes import NeumannNeumann
from sminus.solvers.shell import ArrayShell

# Below this range the step does not pay. Above it, an eigenvalue that the estimate has missed could
# make the result indefinite.
WORTHWHILE = (3.0, 6.0)
MARGIN, WEIGHT = 1.15, 1.2


def sharpened(method: NeumannNeumann, fixed: Any, comm: Any) -> Callable[[Array, Array], Array]:
    def held(values: Array) -> Array:
        values[fixed] = 0
        return values

    shell = ArrayShell(lambda x: held(method.matrix(x)), lambda b: held(method(b)))
    start = held(
        method.matrix(np.random.default_rng(comm.rank).standard_normal(len(method.cells.copies)))
    )
    for steps in (4, 12):
        if not WORTHWHILE[0] < (largest := shell.extremes(start, steps, comm)[0]) < WORTHWHILE[1]:
            return method
    top = MARGIN * largest

    def solve(load: Array, out: Array) -> Array:
        first = held(method(load, out))
        second = held(method.matrix(first))
        first *= top + 1
        first -= method(second, second)
        return np.multiply(first, WEIGHT / top, out=first)

    return solve
