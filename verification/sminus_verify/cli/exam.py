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
from sminus_verify.cli.output import add_json, check_page, integers, say, say_json, say_table
from sminus_verify.definition.complexes import COMPLEXES
from sminus_verify.definition.families import CELLS
from sminus_verify.errors import InputError
from sminus_verify.text import write_atomically

FOLDER = Path("exam")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help=f"the exam's folder (default: {FOLDER})")
    add_list(parser, "--complex", (*COMPLEXES, "all"), "trimmed")
    add_list(parser, "--cell", list(CELLS)[1:], "both")
    add("--degrees", type=integers, help="the orders r, from 1 to 6 (default: 1-3)")
    add("--grade", type=Path, metavar="ANSWERS.csv", help="with the columns task and answer")
    add("--html", type=Path, metavar="FILE", help="also write the grade as a page")
    add_json(parser, "the tasks, or the grade,")


def _chosen(options: argparse.Namespace, *defaults: Any) -> list[Any]:
    names = options.complex and (list(COMPLEXES) if "all" in options.complex else options.complex)
    given = names, options.degrees, options.cell and [CELLS[cell] for cell in options.cell]
    return [own or default for own, default in zip(given, defaults, strict=True)]


def run(options: argparse.Namespace) -> int:
    if options.grade:
        return _grade(options)
    if options.html:
        raise InputError("--html goes with --grade")
    from sminus_verify.exam.paper import write_exam

    folder = options.out or FOLDER
    rows = write_exam(folder, *_chosen(options, "trimmed", (1, 2, 3), (2, 3)))
    if options.json:
        say_json(rows)
    else:
        say(f"Wrote {len(rows)} tasks. Begin with {folder / 'instructions.txt'}")
    return 0


def _tasks(options: argparse.Namespace, given: Any) -> tuple[list[Any], str]:
    """Those that had to be answered, and how we know."""
    from sminus_verify.exam.answers import read_tasks
    from sminus_verify.exam.grade import implied, kinds_of
    from sminus_verify.exam.paper import TASKS
    from sminus_verify.exam.tasks import tasks_of

    if options.complex or options.degrees or options.cell:
        return tasks_of(*_chosen(options, *kinds_of(given))) if given else [], "the flags"
    if options.out:
        return read_tasks(options.out / TASKS), str(options.out / TASKS)
    for folder in (options.grade.parent, options.grade.parent / FOLDER, FOLDER):
        if (folder / TASKS).is_file() and given.keys() <= set(tasks := read_tasks(folder / TASKS)):
            return tasks, str(folder / TASKS)
    return implied(given), f"the complexes, cells and orders answered, as no {TASKS} fits"


def _grade(options: argparse.Namespace) -> int:
    from sminus_verify.exam import summary
    from sminus_verify.exam.answers import read_answers
    from sminus_verify.exam.grade import graded

    check_page(options.html, options.grade)
    tasks, origin = _tasks(options, given := read_answers(options.grade))
    grade = graded(given, tasks)
    print(f"The tasks are those of {origin}.\n", file=sys.stderr if options.json else sys.stdout)
    if options.json:
        say_json(asdict(grade))
    else:
        header, *rows = summary.table(grade)
        say_table(rows, header)
        for diagnosis, elements in summary.findings(grade).items():
            say(f"\n{elements}:\n  {diagnosis}")
        if missing := summary.unanswered(grade):
            say("\n  ".join(["\nUnanswered:", *missing]))
        say(f"\n{summary.totals(grade)}")
    if options.html:
        page = summary.page(options.grade.name, grade)
        write_atomically(options.html, page.encode(errors="replace"))
    return int(not grade.passed)
