"""The flags and the table of a cavity's unit, materials and losses."""

import argparse
import sys
from collections.abc import Callable, Sequence
from itertools import groupby
from math import inf, log10
from time import monotonic
from typing import Any

from sminus_verify.cli.output import is_root, say_table
from sminus_verify.errors import InputError

UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "mil": 2.54e-5}
MATERIALS = {
    "permittivity": "relative (default: 1)",
    "permeability": "relative (default: 1)",
    "loss_tangent": "of the dielectric (default: none)",
}
WALLS = {"conductivity": "S/M", "surface_resistance": "OHMS"}
NAMES = ("unit", *MATERIALS, *WALLS)
QUIET = 10  # seconds between two lines of progress


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a cavity's physics", "REGION is a name or a number. A bare VALUE is for all other cells."
    ).add_argument
    add("--unit", choices=UNITS, help="of the mesh's coordinates, to get frequencies")
    for name, text in MATERIALS.items():
        add(_flag(name), action="extend", nargs="+", metavar="[REGION=]VALUE", help=text)
    for name, unit in WALLS.items():
        add(_flag(name), metavar=unit, help="of the walls, to get Q")


def _positive(name: str, text: str) -> float:
    try:
        if 0 < (value := float(text)) < inf:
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
            raise InputError(f"{_flag(name)} has two values for {region or 'the whole mesh'}")
    return values


def keywords(options: argparse.Namespace) -> dict[str, Any]:
    """For `sminus.cavity.resonances`."""
    given = {name: value for name in NAMES if (value := getattr(options, name)) is not None}
    found: dict[str, Any] = {n: _by_region(n, given[n]) for n in MATERIALS if n in given}
    found |= {name: _positive(name, given[name]) for name in WALLS if name in given}
    if given.keys() >= WALLS.keys():
        raise InputError("give --conductivity or --surface-resistance, not both")
    if not options.unit and (losses := given.keys() & {"loss_tangent", *WALLS}):
        raise InputError(f"{_flag(min(losses))} needs the mesh's --unit, as in --unit mm")
    return found | {"unit": UNITS.get(options.unit), "monitor": _progress(options.eigenvalues)}


def _progress(count: int) -> Callable[[int, int], None]:
    """Whole lines, since under mpirun or in a batch job the standard error is no terminal."""
    start = last = monotonic()

    def monitor(step: int, converged: int) -> None:
        nonlocal last
        if is_root() and (now := monotonic()) > last + QUIET:
            done, last = f"{min(converged, count)} of {count} resonances", now
            print(f"{now - start:.0f} s: step {step}, {done}", file=sys.stderr, flush=True)

    return monitor


def show(result: dict[str, Any]) -> None:
    # A cavity in millimetres has eigenvalues that six decimals would not show.
    style = ".6f" if min(result["eigenvalues"], default=1) >= 0.1 else ".6e"
    columns = {"eigenvalue": [format(value, style) for value in result["eigenvalues"]]}
    if hertz := result.get("frequencies"):
        power = min(max(int(log10(hertz[0]) // 3), 0), 4)
        prefix = ("", "k", "M", "G", "T")[power]
        columns[f"frequency ({prefix}Hz)"] = [f"{value / 1000**power:#.7g}" for value in hertz]
    if quality := result.get("quality"):
        columns["Q"] = [f"{value:.5g}" if value else "no loss" for value in quality]
    rows = groupby(zip(*columns.values(), strict=True))
    say_table([(*row, len(list(same))) for row, same in rows], (*columns, "times"))
