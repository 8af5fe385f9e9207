"""Set results against references, row by row."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from sminus_verify.errors import InputError
from sminus_verify.problems.spec import Run
from sminus_verify.results.known import known_reason
from sminus_verify.results.rows import COSTS, COUNTS, Row

RELATIVE = 1e-6
# Round-off, and the solvers' own error, in quantities of order 1.
FLOOR = 1e-12

Status = Literal["matching", "differing", "known", "not computed", "no reference"]


@dataclass(frozen=True)
class Comparison:
    status: Status
    result: Row | None
    reference: Row | None
    reason: str = ""

    @property
    def row(self) -> Row:
        row = self.reference or self.result
        assert row is not None
        return row


def agree(first: Row, second: Row) -> bool:
    """Whether the two can be one number, given the digits that each prints."""
    if first.quantity in COUNTS:
        return first.value == second.value
    allowed = RELATIVE * abs(float(second.value)) + FLOOR + first.rounding + second.rounding
    return abs(float(first.value - second.value)) <= allowed


def by_key(rows: Iterable[Row]) -> dict[tuple[Run, str], Row]:
    """One row for each value that can be compared. Of two that agree, the more precise."""
    result: dict[tuple[Run, str], Row] = {}
    for row in rows:
        if row.quantity not in COSTS:
            first = result.setdefault(row.key, row)
            if not agree(row, first):
                raise InputError(
                    f"{row.place}: {row.quantity} of {row.run} is a duplicate of {first.place}, "
                    "with another value"
                )
            result[row.key] = min(first, row, key=lambda r: r.rounding)
    return result


def compare(
    results: Iterable[Row], references: Iterable[Row], trusted: Iterable[Row] = ()
) -> list[Comparison]:
    """One comparison for each reference, and one for each result that has none.

    :param trusted: our stored values. A known reason excuses a result only if it agrees with them.
    """
    found, stored = by_key(results), {row.key: row for row in trusted}
    references = [row for row in references if row.quantity not in COSTS]
    comparisons = []
    for reference in references:
        result = found.get(reference.key)
        if result is None:
            comparisons.append(Comparison("not computed", None, reference))
        elif agree(result, reference):
            comparisons.append(Comparison("matching", result, reference))
        else:
            reason = (
                known_reason(reference, result)
                if agree(result, stored.get(result.key, result))
                else ""
            )
            comparisons.append(
                Comparison("known" if reason else "differing", result, reference, reason)
            )
    if all(c.result is None for c in comparisons):
        raise InputError(
            f"nothing to compare: none of the {len(found)} results is among the "
            f"{len(references)} reference values"
        )
    covered = {row.key for row in references}
    comparisons += [
        Comparison("no reference", row, None) for key, row in found.items() if key not in covered
    ]
    return sorted(comparisons, key=lambda c: c.row.order)
