"""What a run's description promises of its solve."""

from itertools import product

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss, legvander
from scipy.special import spherical_jn

from sminus_verify.problems.spec import make_run
from sminus_verify.results.tolerance import QUADRATURE


def quadrature_error(degree, cells, rule):
    """Relative, in the error of projecting sin(πx), by a Gauss rule of the degree `rule`.

    Only the tail of the Legendre series on each cell is summed, so nothing cancels at high orders.
    """
    j, width = np.arange(degree + 1, degree + 40), np.pi / cells
    phases = width * (np.arange(cells) + 0.5) + np.pi / 2 * j[:, None]
    tails = ((2 * j + 1) * spherical_jn(j, width / 2))[:, None] * np.sin(phases)
    x, weights = leggauss(rule // 2 + 1)
    legendre = np.sqrt(weights)[:, None] * legvander(x, j[-1])
    squares = np.linalg.lstsq(legendre[:, : degree + 1], legendre[:, j] @ tails, rcond=None)[1]
    return abs(np.sqrt(squares.sum() / (2 / (2 * j + 1) @ tails**2).sum()) - 1)


@pytest.mark.parametrize("cells", [1, 2, 3, 4, 8, 64])
def test_the_sines_are_integrated_to_well_within_the_tolerance(cells):
    for space, degree in product(("trimmed", "serendipity"), range(1, 17)):
        run = make_run("projection", space, 2, degree, cells, "H1")
        assert quadrature_error(degree, cells, run.fine_degree) < QUADRATURE / 5, run
