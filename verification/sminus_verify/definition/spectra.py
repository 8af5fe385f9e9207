"""The eigenvalues of (du, dv) = lambda (u, v) on one unit cell, the same in every basis."""

from collections.abc import Sequence
from math import prod

import numpy as np
from scipy.linalg import eigh

from sminus_verify.definition import exact
from sminus_verify.definition.families import Case
from sminus_verify.definition.forms import Form, Monomial, d
from sminus_verify.definition.series import Array


def _orthonormal(forms: Sequence[Form]) -> Array:
    """Coefficients in an orthonormal basis: exact, and then rounded to extended precision."""
    rows = list(map(exact.in_legendre, forms))
    columns: dict[Monomial, int] = {}
    for monomial in (monomial for row in rows for monomial in row):
        columns.setdefault(monomial, len(columns))
    table = np.zeros((len(rows), len(columns)), dtype=np.longdouble)
    for i, row in enumerate(rows):
        for monomial, c in row.items():
            square = np.longdouble(prod(2 * j + 1 for j in monomial[1]))
            table[i, columns[monomial]] = np.longdouble(c.numerator) / c.denominator / square**0.5
    return table  # type: ignore[return-value]


def spectrum(case: Case) -> list[tuple[float, int]]:
    """Each eigenvalue, from zero up, with its multiplicity.

    LAPACK finds the vectors. Their Rayleigh quotients have twice the digits, as far as the
    arithmetic allows.
    """
    forms = exact.basis(case.shape_functions())
    # From [-1, 1] to the unit length, each derivative doubles.
    values, derivatives = _orthonormal(forms), 2 * _orthonormal(list(map(d, forms)))
    mass, stiffness = (
        table.astype(float) @ table.astype(float).T for table in (values, derivatives)
    )
    vectors = eigh(stiffness, mass)[1].T
    above, below = (((vectors @ table) ** 2).sum(axis=1) for table in (derivatives, values))
    quotients = np.sort(np.where(above < 1e-9 * below, 0, above / below)).astype(float)
    clusters = np.split(quotients, np.flatnonzero(np.diff(quotients) > 1e-12 * quotients[1:]) + 1)
    return [(float(np.median(cluster)), len(cluster)) for cluster in clusters]
