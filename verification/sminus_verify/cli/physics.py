"""The flags and the table of a cavity's unit, materials and losses."""

import argparse
import sys
from collections.abc import Callable, Sequence
from itertools import groupby
from math import floor, inf, log10
from time import monotonic
from typing import Any

from sminus_verify.cli.output import is_root, say, say_table
from sminus_verify.errors import InputError

UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "mil": 2.54e-5}
MATERIALS = {
    "permittivity": "relative (default: 1)",
    "permeability": "relative (default: 1)",
    "loss_tangent": "of the dielectric (default: none)",
}
WALLS = {"conductivity": "S/M", "surface_resistance": "OHMS"}
NAMES = ("unit", "frequency", *MATERIALS, *WALLS)
MAY_BE_ZERO = ("loss_tangent", "surface_resistance")
Q_ERROR = 10  # Q converges as an eigenvalue does, with an error about so many times as large
QUIET = 10  # seconds between two lines of progress


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a cavity's physics", "REGION and GROUP are names or numbers. A bare VALUE is for the rest."
    ).add_argument
    add("--unit", choices=UNITS, help="of the mesh's coordinates, to get frequencies")
    for name, text in MATERIALS.items():
        add(_flag(name), action="extend", nargs="+", metavar="[REGION=]VALUE", help=text)
    for name, unit in WALLS.items():
        text = f"of the walls, to get Q. {'inf' if unit == 'S/M' else 0} makes a plane of symmetry"
        add(_flag(name), action="extend", nargs="+", metavar=f"[GROUP=]{unit}", help=text)
    add("--frequency", metavar="HZ", help="find the resonances nearest to it, and not the lowest")


def _positive(name: str, text: str) -> float:
    try:
        value = float(text)
        if (
            0 < value < inf
            or (value, name) == (inf, "conductivity")
            or (not value and name in MAY_BE_ZERO)
        ):
            return value
    except ValueError:
        pass
    raise InputError(f"{_flag(name)} needs a positive number, not {text!r}")


def _by_region(name: str, words: Sequence[str]) -> dict[str | None, float]:
    values: dict[str | None, float] = {}
    for word in words:
        region, equals, text = word.rpartition("=")
        value = _positive(name, text)
        if values.setdefault(region if equals else None, value) != value:
            raise InputError(f"{_flag(name)} has two values for {region or 'the rest'}")
    return values


def keywords(options: argparse.Namespace) -> dict[str, Any]:
    """The flags as keywords of `sminus.cavity.resonances`."""
    given = {name: value for name in NAMES if (value := getattr(options, name)) is not None}
    arguments: dict[str, Any] = {
        n: _by_region(n, given[n]) for n in (*MATERIALS, *WALLS) if n in given
    }
    if "frequency" in given:
        arguments["frequency"] = _positive("frequency", given["frequency"])
    if given.keys() >= WALLS.keys():
        raise InputError("give --conductivity or --surface-resistance, not both")
    if not options.unit and (losses := given.keys() & {"frequency", "loss_tangent", *WALLS}):
        raise InputError(f"{_flag(min(losses))} needs the mesh's --unit, as in --unit mm")
    return arguments | {"unit": UNITS.get(options.unit), "monitor": _progress(options.eigenvalues)}


def _progress(count: int) -> Callable[[int, int], None]:
    """Whole lines, since under mpirun or in a batch job the standard error is no terminal."""
    start = last = monotonic()

    def monitor(step: int, converged: int) -> None:
        nonlocal last
        if is_root() and (now := monotonic()) > last + QUIET:
            done, last = f"{min(converged, count)} of {count} resonances", now
            print(f"{now - start:.0f} s: step {step}, {done}", file=sys.stderr, flush=True)

    return monitor


def _rounded(value: float, error: float, most: int) -> str:
    """Write a number up to the last digit that a relative error leaves about right."""
    exponent = floor(log10(value))
    place = min(max(floor(log10(2 * value * error)), exponent + 1 - most), exponent)
    return (
        f"{round(value, -place):.{max(-place, 0)}f}"
        if -place <= 9
        else f"{value:.{exponent - place}e}"
    )


def show(result: dict[str, Any]) -> None:
    values, errors = result["eigenvalues"], result.get("errors")
    known = errors or [1e-99] * len(values)
    # A cavity in millimetres has eigenvalues that six decimals would not show.
    style = ".6f" if min(values, default=1) >= 0.1 else ".6e"
    columns = {"eigenvalue": [format(value, style) for value in values]}
    if errors:
        columns["eigenvalue"] = [_rounded(*pair, 7) for pair in zip(values, errors, strict=True)]
    if hertz := result.get("frequencies"):
        power = min(max(int(log10(hertz[0]) // 3), 0), 4)
        columns[f"frequency ({('', 'k', 'M', 'G', 'T')[power]}Hz)"] = [
            _rounded(value / 1000**power, error / 2, 7)
            for value, error in zip(hertz, known, strict=True)
        ]
    if quality := result.get("quality"):
        columns["Q"] = [
            _rounded(value, Q_ERROR * error, 5) if value else "no loss"
            for value, error in zip(quality, known, strict=True)
        ]
    rows = []
    for row, same in groupby(zip(known, *columns.values(), strict=True), lambda row: row[1:]):
        estimates = [error for error, *_ in same]
        rows.append((*row, len(estimates), *[f"{max(estimates):.0e}"] * bool(errors)))
    say_table(rows, (*columns, "times", *["error"] * bool(errors)))
    if errors:
        say("\nThe error is an estimate, relative to the eigenvalue. A frequency has half of it.")
        say("It takes the mesh's own geometry as exact: straight cells on a curved wall add to it.")
