"""Grade the answers to an exam."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from sminus_verify.errors import InputError
from sminus_verify.exam import key
from sminus_verify.exam.answers import Mark, read_answers, read_tasks
from sminus_verify.exam.diagnosis import diagnose
from sminus_verify.exam.paper import TASKS
from sminus_verify.exam.tasks import Task, task_named, tasks_of


@dataclass(frozen=True)
class Grade:
    """What `sminus exam --grade --json` prints."""

    passed: bool  # whether every task is answered, and rightly
    findings: list[dict[str, str]]  # with the keys element, cause and diagnosis
    unanswered: list[str]
    tasks: list[dict[str, Any]]  # with the keys task, status, answer and expected


def grade_exam(
    answers: str | PathLike[str] | Mapping[str, float | None],
    exam: str | PathLike[str] | None = None,
) -> Grade:
    """Grade a CSV file of answers, or a number for each task's name. Bad input is a `ValueError`.

    :param exam: the folder of the exam. Without it, the exam is taken to be that of the
        complexes, dimensions and orders that occur in the answers.
    """
    if isinstance(answers, Mapping):
        given = {task_named(name): _number(name, value) for name, value in answers.items()}
    else:
        given = read_answers(Path(answers))
    return graded(given, implied(given) if exam is None else read_tasks(Path(exam) / TASKS))


def _number(name: str, value: Any) -> Decimal | None:
    try:
        return None if value is None else Decimal(f"{float(value):.16e}")
    except (TypeError, ValueError):
        raise InputError(f"the answer to {name} is {value!r}, which is not a number") from None


def kinds_of(tasks: Collection[Task]) -> list[list[Any]]:
    """The complexes, orders and dimensions that occur, as `tasks_of` takes them."""
    return [sorted({getattr(t, name) for t in tasks}) for name in ("complex", "order", "dim")]


def implied(tasks: Collection[Task]) -> list[Task]:
    return tasks_of(*kinds_of(tasks)) if tasks else []


def element_of(task: Task) -> str:
    return f"{task.complex} {task.dim}D {task.space} r={task.order}"


def graded(given: Mapping[Task, Decimal | None], tasks: list[Task]) -> Grade:
    marks = {task: Mark(task, answer) for task, answer in given.items() if answer is not None}
    if not marks:
        raise InputError("no task is answered, so there is nothing to grade")
    tasks, elements = list(dict.fromkeys([*tasks, *given])), defaultdict(list)
    for task in filter(marks.__contains__, tasks):
        elements[element_of(task)].append(marks[task])
    findings = [
        {"element": element, "cause": cause, "diagnosis": text}
        for element, own in elements.items()
        for cause, text in diagnose(own)
    ]
    rows = [_row(task, marks.get(task)) for task in tasks]
    unanswered = [str(task) for task in tasks if task not in marks]
    return Grade(all(row["status"] == "right" for row in rows), findings, unanswered, rows)


def _row(task: Task, mark: Mark | None) -> dict[str, Any]:
    if mark is None:
        return {"task": str(task), "status": "unanswered", "answer": None, "expected": None}
    return {
        "task": str(task),
        "status": "right" if mark.is_right else "wrong",
        "answer": float(mark.answer) if mark.answer.is_finite() else None,
        "expected": key.expected(task),
    }
