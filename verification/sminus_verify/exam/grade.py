"""Grade the answers to an exam."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from sminus_verify.errors import InputError
from sminus_verify.exam.answers import Mark, read_answers, read_tasks
from sminus_verify.exam.diagnosis import diagnose
from sminus_verify.exam.paper import TASKS
from sminus_verify.exam.selection import AnyTask, implied, task_named
from sminus_verify.known_faults import KnownFaults


@dataclass(frozen=True)
class Grade:
    """What `sminus exam --grade --json` prints."""

    passed: bool  # whether every task is answered, and just the known faults are wrong
    findings: list[dict[str, str]]  # with the keys element, cause and diagnosis
    unanswered: list[str]
    tasks: list[dict[str, Any]]  # with the keys task, status, answer and expected
    gauss_points: dict[str, int] = field(default_factory=dict)  # for each engineering element
    known: list[str] = field(default_factory=list)  # the tasks that are wrong, as expected
    mended: list[str] = field(default_factory=list)  # those that are right, and were not to be


def grade_exam(
    answers: str | PathLike[str] | Mapping[str, float | None],
    exam: str | PathLike[str] | None = None,
    *,
    known_faults: str | PathLike[str] | None = None,
) -> Grade:
    """Grade a CSV file of answers, or a number for each task's name. Bad input is a `ValueError`.

    :param exam: the folder of the exam. Without it, the exam is taken to be that of the parts,
        complexes, dimensions and orders that occur in the answers.
    :param known_faults: a file that names the tasks that are expected to be wrong.
    """
    if isinstance(answers, Mapping):
        given = {task_named(name): _number(name, value) for name, value in answers.items()}
    else:
        given = read_answers(Path(answers))
    tasks = implied(given) if exam is None else read_tasks(Path(exam) / TASKS)
    return graded(given, tasks, KnownFaults(known_faults))


def _number(name: str, value: Any) -> Decimal | None:
    try:
        return None if value is None else Decimal(f"{float(value):.16e}")
    except (TypeError, ValueError):
        raise InputError(f"the answer to {name} is {value!r}, which is not a number") from None


def _marks(answers: dict[AnyTask, Decimal]) -> list[Mark]:
    """The marks of one element. An engineering one gets the Gauss rule that fits it best."""
    rules = getattr(next(iter(answers)), "rules", [0])
    choices = ([Mark(*pair, points) for pair in answers.items()] for points in rules)
    return max(choices, key=lambda marks: sum(mark.is_right for mark in marks))


def graded(
    given: Mapping[AnyTask, Decimal | None], tasks: list[AnyTask], faults: KnownFaults
) -> Grade:
    tasks = list(dict.fromkeys([*tasks, *given]))
    answers: dict[str, dict[AnyTask, Decimal]] = defaultdict(dict)
    for task in tasks:
        if (answer := given.get(task)) is not None:
            answers[task.element][task] = answer
    if not answers:
        raise InputError("no task is answered, so there is nothing to grade")
    elements = {element: _marks(submitted) for element, submitted in answers.items()}
    findings = [
        {"element": element, "cause": cause, "diagnosis": text}
        for element, submitted in elements.items()
        for cause, text in diagnose(submitted)
    ]
    marks = {mark.task: mark for submitted in elements.values() for mark in submitted}
    rows = [_row(task, marks.get(task)) for task in tasks]
    unanswered = [str(task) for task in tasks if task not in marks]
    known, new, mended = faults.sort({str(task): mark.is_right for task, mark in marks.items()})
    rules = {
        element: submitted[0].points
        for element, submitted in elements.items()
        if submitted[0].points
    }
    passed = not (unanswered or new or mended)
    return Grade(passed, findings, unanswered, rows, rules, known, mended)


def _row(task: AnyTask, mark: Mark | None) -> dict[str, Any]:
    if mark is None:
        return {"task": str(task), "status": "unanswered", "answer": None, "expected": None}
    return {
        "task": str(task),
        "status": "right" if mark.is_right else "wrong",
        "answer": float(mark.answer) if mark.answer.is_finite() else None,
        "expected": mark.expected,
    }
