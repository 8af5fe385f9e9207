"""The L2 projection. In H1 and H(curl), a free boundary takes a part off the error with walls.

That part has a block for each free wave with even numbers, so it is summed in hardware floats.
"""

from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
from scipy.sparse.csgraph import connected_components

from sminus_verify.definition.families import Case
from sminus_verify.fourier import cell
from sminus_verify.fourier.arithmetic import Array, Factors, decimal
from sminus_verify.fourier.blocks import Box, Kinds, Parts, Wave
from sminus_verify.fourier.sines import Approximation

BATCH = 2**19  # entries of the blocks that are solved at once


def projection(case: Case, box: Box, floats: Any) -> dict[str, Decimal]:
    u = Approximation(case, box)
    x = Factors(u.mass).solve(u.load)
    squared = u.squared_error(x)
    if case.slot < 2:
        squared *= 1 - decimal(_regained(u, u.residuals(x), squared, floats))
    return {"error": squared.sqrt()}


def _rounded(values: Array, floats: Any) -> Array:
    return np.array(values).astype(str).astype(floats)


def _overlaps(m: int, cells: int) -> list[Decimal]:
    """The mean over the cells of each part's amplitude in the wave 1 times that in a free wave."""
    above, below = (
        1 / (2 * cells * mpmath.sinpi(mpmath.mpf(m + i) / (2 * cells))) for i in (1, -1)
    )
    return [decimal(above - below), decimal(-above - below)]


def _regained(u: Approximation, residuals: Parts, squared: Decimal, floats: Any) -> Any:
    """The share of the squared error that lies in the free space."""
    case, cells, inside = u.case, u.box.cells, sum(all(k.free) for k in cell.kinds(u.case))
    # The error is orthogonal to the interior functions, so they are eliminated once for all.
    masses, loads, numbers = {}, {}, {}
    coupled = np.zeros((u.kinds.size, u.kinds.size), dtype=bool)
    for parity, places in u.kinds.places.items():
        count = int((places < inside).sum())
        masses[parity] = _rounded(Factors(u.masses[parity], count).rest, floats)
        loads[parity] = _rounded(residuals[parity][count:] / squared.sqrt(), floats)
        numbers[parity] = places[count:]
        coupled[np.ix_(places, places)] |= u.masses[parity] != 0
    evens = range(0, cells + 1, 2)
    tables = [*Wave.of(evens, cells, has_walls=False), [_overlaps(m, cells) for m in evens]]
    tables = [_rounded(table, floats) for table in tables]

    total, labels = floats(0), connected_components(coupled)[1]
    for label in np.unique(labels[inside:]):
        kinds = Kinds(case, (inside + np.flatnonzero(labels[inside:] == label)).tolist())
        chosen = {parity: labels[rows] == label for parity, rows in numbers.items()}
        mass = {parity: masses[parity][np.ix_(rows, rows)] for parity, rows in chosen.items()}
        load = {parity: loads[parity][rows] for parity, rows in chosen.items()}
        count, step = len(evens) ** case.dim, max(BATCH // kinds.size**2, 1)
        for start in range(0, count, step):
            batch = np.arange(start, min(start + step, count))
            index = np.stack(np.unravel_index(batch, [len(evens)] * case.dim), axis=-1)
            total += _energy(kinds, mass, load, *(table[index] for table in tables))
    return total


def _energy(
    kinds: Kinds, mass: Parts, load: Parts, shares: Array, means: Array, overlaps: Array
) -> Any:
    """b M^-1 b for many waves. As 2 b x - x M x it has twice the digits that x has."""
    wave, b = Wave(shares, means), kinds.vector(Wave(shares, overlaps), load)
    doubles = {parity: part.astype(float) for parity, part in mass.items()}
    matrices = kinds.matrix(Wave(shares.astype(float), means.astype(float)), doubles)
    diagonals = np.einsum("wii->wi", matrices)
    diagonals[diagonals == 0] = 1
    x = np.linalg.solve(matrices, b.astype(float)[..., None])[..., 0].astype(b.dtype)
    energies = (
        wave.mean(parity) @ np.einsum("wi,wi->w", np.dot(part, mass[parity]), part)
        for parity, part in kinds.local(wave, x).items()
    )
    return 2 * (b * x).sum() - sum(energies)
