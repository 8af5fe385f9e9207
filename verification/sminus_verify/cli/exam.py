"""Set an exam for any finite element code, or grade its answers.

With --out it writes a few small meshes, a list of tasks and the instructions. Your program solves
the tasks with its own assembly. With --grade it compares the answers with exact values, and says
where to look for each fault. The exit status is 0 only if every task is answered, and rightly.
"""

import argparse
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sminus_verify.cli.cases import add_list
from sminus_verify.cli.output import (
    add_json,
    add_known_faults,
    check_page,
    integers,
    named_path,
    say,
    say_json,
    say_table,
)
from sminus_verify.definition.families import CELLS
from sminus_verify.errors import InputError
from sminus_verify.exam.paper import TASKS, write
from sminus_verify.exam.selection import CHOICES, LATER_MESHES, AnyTask, implied, tasks_of
from sminus_verify.known_faults import KnownFaults
from sminus_verify.text import write_atomically

FOLDER = Path("exam")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=named_path, metavar="DIR", help=f"the exam's folder (default: {FOLDER})")
    add_list(parser, "--part", (*CHOICES["part"], "all"), "basic")
    add_list(parser, "--complex", (*CHOICES["complex"], "all"), "trimmed, or that of each --family")
    add_list(parser, "--cell", list(CELLS)[1:], "both")
    add("--degrees", type=integers, help="the orders r, from 1 to 6 (default: 1-3)")
    for name in ("space", "family", "problem"):
        add_list(parser, f"--{name}", CHOICES[name], "all")
    add("--grade", type=named_path, metavar="ANSWERS.csv", help="with the columns task and answer")
    add_known_faults(parser, "tasks")
    add("--html", type=named_path, metavar="FILE", help="also write the grade as a page")
    add_json(parser, "the tasks, or the grade,")


def _chosen(options: argparse.Namespace) -> dict[str, Any]:
    given = vars(options) | {"order": options.degrees}
    given["dim"] = options.cell and [CELLS[cell] for cell in options.cell]
    return {n: CHOICES[n] if "all" in given[n] else given[n] for n in CHOICES if given[n]}


def run(options: argparse.Namespace) -> int:
    if options.grade:
        return _grade(options)
    if options.html or options.known_faults:
        raise InputError(f"{'--html' if options.html else '--known-faults'} goes with --grade")
    rows = write(folder := options.out or FOLDER, tasks_of(**_chosen(options)))
    if options.json:
        say_json(rows)
    else:
        say(f"Wrote {len(rows)} tasks. Begin with {folder / 'instructions.txt'}")
    return 0


def _tasks(options: argparse.Namespace, given: Any) -> tuple[list[AnyTask], str]:
    """The tasks that had to be answered, and how we know."""
    from sminus_verify.exam.answers import read_tasks

    if not (chosen := _chosen(options)):
        if options.out:
            return read_tasks(options.out / TASKS), str(options.out / TASKS)
        for folder in (options.grade.parent, options.grade.parent / FOLDER, FOLDER):
            if (path := folder / TASKS).is_file() and given.keys() <= set(
                written := read_tasks(path)
            ):
                return written, str(path)
    tasks = implied(given, **chosen)
    origin = (
        "the flags" if chosen else f"the complexes, cells and orders answered, as no {TASKS} fits"
    )
    if any(t.part == "basic" for t in tasks) and not any(t.mesh in LATER_MESHES for t in tasks):
        origin += f", without the {' and '.join(LATER_MESHES)} meshes, on which nothing is answered"
    return tasks, origin


def _grade(options: argparse.Namespace) -> int:
    from sminus_verify.exam import summary
    from sminus_verify.exam.answers import read_answers
    from sminus_verify.exam.grade import graded

    check_page(options.html, options.grade)
    tasks, origin = _tasks(options, given := read_answers(options.grade))
    grade = graded(given, tasks, KnownFaults(options.known_faults))
    print(f"The tasks are those of {origin}.", file=sys.stderr if options.json else sys.stdout)
    if options.json:
        say_json(asdict(grade))
    else:
        for header, *rows in summary.tables(grade):
            say()
            say_table(rows, header)
        for diagnosis, elements in summary.findings(grade).items():
            say(f"\n{elements}:\n  {diagnosis}")
        for heading, names in summary.lists(grade).items():
            say("\n  ".join([f"\n{heading}:", *names]))
        say(f"\n{summary.totals(grade)}")
    if options.html:
        page = summary.page(options.grade.name, grade)
        write_atomically(options.html, page.encode(errors="replace"))
    return int(not grade.passed)
