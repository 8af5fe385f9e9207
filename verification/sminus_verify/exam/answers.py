"""Read a candidate's answers, and tell how near each is."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from math import floor, log10
from pathlib import Path
from typing import Any

from sminus_verify.errors import InputError
from sminus_verify.exam import key
from sminus_verify.exam.tasks import Task, task_named
from sminus_verify.results.table import Record, read_records

TOLERANCE = 1e-7  # relative
ROUND_OFF = 1e-13  # of an error, in fields of size 1
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|1\.#).*", re.IGNORECASE)
_BLANK = ("", "-", "na", "n/a", "none", "null")


@dataclass(frozen=True)
class Mark:
    task: Task
    answer: Decimal  # which remembers how many digits were printed

    def is_near(self, value: float, slack: float = 0.0) -> bool:
        return abs(float(self.answer) - value) <= TOLERANCE * value + ROUND_OFF + slack

    @property
    def is_right(self) -> bool:
        return self.is_near(key.expected(self.task))

    def rounds(self, value: float) -> bool:
        """Whether the answer may be this value, cut to the three or more digits that it has."""
        _, digits, exponent = self.answer.as_tuple()
        has_digits = isinstance(exponent, int) and len(digits) >= 3
        return self.is_near(value, 10.0 ** int(exponent) / 2 if has_digits else 0.0)

    @property
    def digits(self) -> int:
        """How many are right."""
        error = abs(float(self.answer) / key.expected(self.task) - 1)
        return floor(-log10(max(error, 1e-15))) if error < 1 else 0


def read_answers(path: Path) -> dict[Task, Decimal | None]:
    def answer(record: Record) -> Decimal | None:
        text = record.cells.get("answer", record.cells.get("value", ""))
        if text.lower() in _BLANK:
            return None
        if _NOT_FINITE.fullmatch(text):  # a solve that failed, and no damage to the file
            return Decimal("NaN")
        fortran = re.sub("(?<=[0-9.,])[dD](?=[+-]?[0-9])", "e", text)
        return replace(record, cells={"the answer": fortran}).number("the answer")

    def is_header(names: set[str]) -> bool:
        return "task" in names and bool(names & {"answer", "value"})

    return _by_task(read_records(path, is_header, "Begin with the line `task,answer`"), answer)


def read_tasks(path: Path) -> list[Task]:
    records = read_records(path, lambda names: "task" in names, "It needs the column `task`")
    return list(_by_task(records, lambda _: None))


def _by_task(records: list[Record], value: Callable[[Record], Any]) -> dict[Task, Any]:
    found: dict[Task, Any] = {}
    for record in records:
        try:
            task = task_named(record.cells["task"])
        except InputError as error:
            raise record.fail(str(error)) from None
        if task in found:
            raise record.fail(f"{task} is there twice")
        found[task] = value(record)
    return found
