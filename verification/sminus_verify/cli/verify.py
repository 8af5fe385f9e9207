"""Check an implementation against the definition of the elements.

Each check passes, fails, or is skipped with its reason. A failure says what broke, by how much,
and which command repeats it.
"""

import argparse
import sys
import tempfile
from collections import Counter, defaultdict
from contextlib import redirect_stdout
from dataclasses import asdict

from hypothesis.configuration import set_hypothesis_home_dir

from sminus_verify import checks
from sminus_verify.adapters import LIBRARIES
from sminus_verify.checks.subject import Implementation
from sminus_verify.cli.output import add_json, integers, progress, say, say_json, say_table
from sminus_verify.definition.families import (
    CELLS,
    FAMILIES,
    OLDER_NAMES,
    Case,
    degrees_of,
    families_on,
)

DEFAULT_DEGREE = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--impl",
        default="sminus",
        help=f"{', '.join(LIBRARIES)}, or MODULE:CALLABLE for a function of (family, cell, degree) "
        "that returns a FIAT-style element (default: sminus)",
    )
    for flag, choices, text in (
        ("--family", (*FAMILIES, *OLDER_NAMES), "all four"),
        ("--cell", tuple(CELLS), "quadrilateral and hexahedron"),
        ("--check", tuple(checks.NUMERIC | checks.EXACT), "all"),
    ):
        parser.add_argument(
            flag,
            action="extend",
            nargs="+",
            choices=choices,
            metavar=flag[2:].upper(),
            help=f"any of {', '.join(choices)} (default: {text})",
        )
    parser.add_argument(
        "--degrees",
        type=integers,
        help=f"UFL degrees, as in 1-8 or 2,4-6 (default: up to {DEFAULT_DEGREE}; DPC starts at 0)",
    )
    parser.add_argument("--exact", action="store_true", help="prove it in rational arithmetic")
    parser.add_argument("--seed", type=int, default=0, help="of the random search (default: 0)")
    add_json(parser, "a list with one object for each check")


def _cases(options: argparse.Namespace) -> list[Case]:
    cases = []
    for cell in dict.fromkeys(options.cell or ("quadrilateral", "hexahedron")):
        families = [OLDER_NAMES.get(f, f) for f in options.family or families_on(cell)]
        for degree in options.degrees or range(DEFAULT_DEGREE + 1):
            # Degree 0 is DPC's alone. Any other degree out of range is the user's mistake.
            lowest = [f for f in families if degree >= degrees_of(f, cell)[0]]
            chosen = lowest or (families if options.degrees else [])
            cases += [Case(family, cell, degree) for family in dict.fromkeys(chosen)]
    # The elements of one order are each other's neighbours, and are built once if run together.
    return sorted(cases, key=lambda case: (case.dim, case.order))


def run(options: argparse.Namespace) -> int:
    cases, names = _cases(options), checks.select(options.check, options.exact)
    results: list[checks.Result] = []
    # Whatever an implementation prints must not end up in the JSON.
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(sys.stderr):
        set_hypothesis_home_dir(scratch)
        try:
            implementation = Implementation(options.impl)
            for case in (bar := progress(cases, "element")):
                bar.set_description(str(case))
                results += checks.run(implementation, case, names, options.exact, options.seed)
        finally:
            set_hypothesis_home_dir(None)
    results.sort(key=lambda r: (CELLS[r.cell], FAMILIES.index(r.family), r.degree))
    if options.json:
        say_json([asdict(result) for result in results])
    else:
        _show(results)
    return int(any(result.status == "fail" for result in results))


def _show(results: list[checks.Result]) -> None:
    matrix: dict[tuple[str, str], dict[int, Counter[str]]] = defaultdict(
        lambda: defaultdict(Counter)
    )
    for result in results:
        matrix[result.cell, result.family][result.degree][result.status] += 1
    degrees = sorted({result.degree for result in results})
    rows = [(*key, *(_mark(row[degree]) for degree in degrees)) for key, row in matrix.items()]
    say_table(rows, ("cell", "family", *degrees))

    skips = Counter((r.check, r.detail) for r in results if r.status == "skip")
    if skips:
        say("\n* Skipped:")
        for (check, reason), count in skips.items():
            say(f"  {check} ({count}x): {reason}")
    for r in results:
        if r.status == "fail":
            detail = r.detail.replace(" Repeat: ", "\n  Repeat: ")
            say(f"\nFAIL {r.family} {r.cell} degree {r.degree}, {r.check}:\n  {detail}")
    totals = Counter(result.status for result in results)
    say(f"\nchecks: {totals['pass']} passed, {totals['fail']} failed, {totals['skip']} skipped")


def _mark(statuses: Counter[str]) -> str:
    if statuses["fail"]:
        return f"FAIL {statuses['fail']}"
    if statuses["pass"]:
        return "ok*" if statuses["skip"] else "ok"
    return "skip" if statuses["skip"] else ""
