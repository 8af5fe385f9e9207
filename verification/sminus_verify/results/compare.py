"""Set results against references, row by row. A verdict does not depend on which is which."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Literal

from sminus_verify.errors import InputError
from sminus_verify.meshes.domains import DOMAINS
from sminus_verify.problems.spec import Run
from sminus_verify.results.known import known_reason
from sminus_verify.results.rows import COSTS, COUNTS, Row
from sminus_verify.results.tolerance import is_round_off, tolerance

Status = Literal["matching", "differing", "known", "not computed", "no reference"]
ByKey = dict[tuple[Run, str], Row]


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

    @property
    def is_vacuous(self) -> bool:
        """Whether zero would have matched too, because the value is all round-off."""
        rows = [row for row in (self.result, self.reference) if row]
        return self.status == "matching" and any(map(is_round_off, rows))


def agree(first: Row, second: Row) -> bool:
    """Whether the two can be one number, given round-off and the digits that each prints."""
    if first.quantity in COUNTS:
        return first.value == second.value
    allowed = max(tolerance(first), tolerance(second)) + first.rounding + second.rounding
    return abs(float(first.value - second.value)) <= allowed


def _reason(first: Row, second: Row, trusted: ByKey) -> str:
    for published, ours in ((first, second), (second, first)):
        if agree(ours, trusted.get(ours.key, ours)) and (reason := known_reason(published, ours)):
            return reason
    return ""


def by_key(rows: Iterable[Row]) -> ByKey:
    """One row for each value that can be compared. Of two that can both stand, the better."""
    result: ByKey = {}
    for row in rows:
        if row.quantity not in COSTS:
            first = result.setdefault(row.key, row)
            if not agree(row, first) and not _reason(row, first, {}):
                raise InputError(
                    f"{row.place}: {row.quantity} of {row.run} is a duplicate of {first.place}, "
                    "with another value"
                )
            result[row.key] = min(first, row, key=lambda r: (r.is_published, r.rounding))
    return result


def _pair(result: Row, reference: Row, trusted: ByKey) -> Comparison:
    if agree(result, reference):
        return Comparison("matching", result, reference)
    if reason := _reason(result, reference, trusted):
        return Comparison("known", result, reference, reason)
    return Comparison("differing", result, reference, _miscount(result) or _miscount(reference))


def _formula(row: Row) -> Row | None:
    """The right number of DOFs, if the row has a wrong one."""
    run = row.run
    if row.quantity == "dofs" and run.dim in DOMAINS[run.domain].blocks and row.value != run.dofs:
        return Row(run, "dofs", Decimal(run.dofs), "closed-form")
    return None


def _miscount(row: Row) -> str:
    return "This is not the dimension of the space, as its definition gives it." * bool(
        _formula(row)
    )


def compare(
    results: Iterable[Row], references: Iterable[Row], trusted: Iterable[Row] = ()
) -> list[Comparison]:
    """One comparison for each reference, and one for each result that has none.

    :param trusted: our stored values. A known reason excuses a result only if it agrees with them.
    """
    computed, stored = by_key(results), {row.key: row for row in trusted}
    references = [row for row in references if row.quantity not in COSTS]
    comparisons = [
        _pair(result, reference, stored)
        if (result := computed.get(reference.key) or _formula(reference))
        else Comparison("not computed", None, reference)
        for reference in references
    ]
    covered = {row.key for row in references}
    comparisons += [
        _pair(row, formula, stored)
        if (formula := _formula(row))
        else Comparison("no reference", row, None)
        for key, row in computed.items()
        if key not in covered
    ]
    if not any(c.result and c.reference and not c.is_vacuous for c in comparisons):
        raise InputError(
            f"nothing to compare: none of the {len(computed)} results is among the "
            f"{len(references)} reference values"
            + " and above round-off"
            * any(c.is_vacuous for c in comparisons)
        )
    return sorted(comparisons, key=lambda c: c.row.order)


def once_each(comparisons: Iterable[Comparison]) -> list[Comparison]:
    """Each value against its best reference, or against the best from which it differs."""
    ranks = {"exact": 0, "closed-form": 0, "independent": 1, "paper": 3, "authors": 3}

    def rank(c: Comparison) -> tuple[bool, int, float]:
        return c.status != "differing", ranks.get(c.row.provenance, 2), c.row.rounding

    return [min(same, key=rank) for _, same in groupby(comparisons, lambda c: c.row.key)]
