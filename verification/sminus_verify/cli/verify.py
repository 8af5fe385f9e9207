"""Check an implementation against the definition of the elements.

Each check passes, fails, or is skipped in whole or in part, with its reason. A failure says what
broke, by how much, and which command repeats it. The exit status is 1 for a failure, or if an
element that --family names is not there. If nothing was checked, it is 2.
"""

import argparse
import re
import sys
import tempfile
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path

from hypothesis.configuration import set_hypothesis_home_dir

from sminus_verify import checks
from sminus_verify.adapters.resolve import LIBRARIES
from sminus_verify.checks import summary
from sminus_verify.checks.subject import Implementation
from sminus_verify.cli import cases
from sminus_verify.cli.output import (
    add_json,
    add_known_faults,
    check_page,
    named_path,
    progress,
    say,
    say_json,
    say_table,
)
from sminus_verify.errors import InputError
from sminus_verify.known_faults import KnownFaults
from sminus_verify.text import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--impl",
        default="sminus",
        help=f"{', '.join(LIBRARIES)}; a FILE of values (see `sminus points`); or MODULE:CALLABLE "
        "for a function of (family, cell, degree) that returns a FIAT-style or Basix element "
        "(default: sminus)",
    )
    cases.add_arguments(parser)
    cases.add_list(parser, "--check", checks.NUMERIC | checks.EXACT, "all")
    variants = [f"{name}: {', '.join(x.variants)}" for name, x in LIBRARIES.items() if x.variants]
    parser.add_argument("--variant", default="", help=f"of the nodes. {'; '.join(variants)}")
    parser.add_argument("--exact", action="store_true", help="prove it in rational arithmetic")
    parser.add_argument("--seed", type=int, default=0, help="of the random search (default: 0)")
    parser.add_argument(
        "--html", type=named_path, metavar="FILE", help="also write the results as a page"
    )
    add_known_faults(parser, "checks, as FAMILY-CELL-DEGREE-CHECK,")
    add_json(parser, "a list with one object for each check")
    # argparse would find this abbreviation of --help ambiguous.
    parser.add_argument("--h", action="help", help=argparse.SUPPRESS)


def run(options: argparse.Namespace) -> int:
    names = checks.select(options.check, options.exact)
    results: list[checks.Result] = []
    faults = KnownFaults(options.known_faults)
    check_page(options.html, Path(options.impl))
    # Whatever an implementation prints must not end up in the JSON.
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(sys.stderr):
        set_hypothesis_home_dir(scratch)
        try:
            implementation = Implementation(options.impl, options.variant)
            available = implementation.cases
            chosen = cases.among(available, options) if available else cases.chosen(options)
            absent = cases.absent(chosen, options) if available else []
            for case in (bar := progress(chosen, "element")):
                bar.set_description(str(case))
                results += checks.run(implementation, case, names, options.exact, options.seed)
                absent += [str(case)] * implementation.subject(case).is_absent
        finally:
            set_hypothesis_home_dir(None)
    results.sort(key=summary.place)
    if options.json:
        hidden = () if summary.has_other_complexes(results) else ("complex",)
        say_json([{k: v for k, v in asdict(r).items() if k not in hidden} for r in results])
    else:
        _show(results)
    if options.html:
        title = " ".join(filter(None, (implementation.name, options.variant)))
        write_atomically(options.html, summary.page(title, results).encode(errors="replace"))
    if all(result.status == "skip" and not result.is_partial for result in results):
        raise InputError("nothing was checked" + "".join(f": {r.detail}" for r in results[:1]))
    # S and DPC may be checked in two complexes, and hold only if they do in both.
    ran = sorted((r for r in results if r.status != "skip"), key=lambda r: r.status == "fail")
    outcomes = {f"{r.family}-{r.cell}-{r.degree}-{r.check}": r.status == "pass" for r in ran}
    known, new, mended = faults.sort(outcomes)
    lists = {"Not there": absent, "Known faults": known, "Passed, but listed as faults": mended}
    lists["New faults"] = new if options.known_faults else []
    for heading in filter(lists.get, lists):
        text = "\n  ".join([f"\n{heading}:", *dict.fromkeys(lists[heading])])
        print(text, file=sys.stderr if options.json else sys.stdout)
    return int(bool(new or mended or (absent and options.family)))


def _show(results: list[checks.Result]) -> None:
    header, rows = summary.matrix(results)
    say_table([(*key, *map(summary.mark, cells)) for key, cells in rows], header)
    if skips := summary.skips(results):
        say("\n* Skipped, or done in part:")
        for line in skips:
            say(f"  {line}")
    for r in results:
        if r.status == "fail":
            detail = r.detail.replace(" Repeat: ", "\n  Repeat: ")
            say(f"\nFAIL {summary.heading(r)}:\n  {detail}")
    tolerances = Counter(
        t for r in results for t in re.findall(r"\(tolerance (\S+), from", r.detail)
    )
    if tolerances:
        worst = max(tolerances, key=float)
        say(f"\nThe digits in the file allow a tolerance of {worst} at the worst.")
    say(f"\nchecks: {summary.totals(results)}")
