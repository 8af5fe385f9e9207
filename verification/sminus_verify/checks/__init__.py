"""Property checks for any implementation. They import nothing from `sminus`."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Literal

from sminus_verify.adapters.interface import IN_PART, NotOffered, Unreadable
from sminus_verify.adapters.resolve import Factory
from sminus_verify.checks import continuity, derivatives, orientation, proofs, sequence, space
from sminus_verify.checks.hints import other_degree, repetition
from sminus_verify.checks.subject import Defect, Implementation, Subject
from sminus_verify.definition.families import OLDER_NAMES, Case
from sminus_verify.errors import InputError

Check = Callable[[Subject, int], str]
Status = Literal["pass", "fail", "skip"]

NUMERIC: dict[str, Check] = {
    "dof-counts": space.dof_counts,
    "span": space.span,
    "unisolvence": space.unisolvence,
    "trace-continuity": continuity.trace_continuity,
    "exact-sequence": sequence.exact_sequence,
    "commuting": sequence.commuting,
    "polynomial-reproduction": space.polynomial_reproduction,
    "derivatives": derivatives.derivatives,
    "orientation": orientation.orientation,
}
EXACT: dict[str, Check] = {
    "span": proofs.span,
    "unisolvence": proofs.unisolvence,
    "trace-continuity": proofs.trace_continuity,
    "exact-sequence": proofs.exact_sequence,
    "symbolic-agreement": proofs.symbolic_agreement,
    "orientation": proofs.orientation,
}
CHECKS = tuple(NUMERIC)


@dataclass(frozen=True)
class Result:
    """The outcome of one check on one element. A "pass" covers all of its claim."""

    family: str
    cell: str
    degree: int
    check: str
    status: Status
    detail: str
    complex: str = "trimmed"

    @property
    def is_partial(self) -> bool:
        """Whether this is a "skip" that held as far as it could look. `detail` says how far."""
        return self.status == "skip" and self.detail.startswith(IN_PART)


def verify(
    implementation: str | PathLike[str] | Factory,
    family: str,
    cell: str,
    degree: int,
    *,
    checks: Iterable[str] | None = None,
    exact: bool = False,
    seed: int = 0,
    complex: str = "",
    variant: str = "",
) -> list[Result]:
    """Run checks on one element. An implementation that raises fails; it does not raise here.

    :param implementation: "sminus", "fiat", "symfem", "basix", "definition", a file of values,
        "MODULE:CALLABLE", or a callable that takes (family, cell, degree) and returns a FIAT-style
        or Basix element.
    :param checks: names from `CHECKS`; all of them by default.
    :param exact: prove the properties in rational arithmetic instead.
    :param seed: the seed of the random search.
    :param complex: "serendipity" to check S or DPC as a member of that one.
    :param variant: of a library's nodes.
    """
    case = Case(OLDER_NAMES.get(family, family), cell, degree, complex)
    return list(
        run(Implementation(implementation, variant), case, select(checks, exact), exact, seed)
    )


def select(names: Iterable[str] | None, exact: bool) -> list[str]:
    known = EXACT if exact else NUMERIC
    chosen = list(dict.fromkeys([names] if isinstance(names, str) else names or known))
    if unknown := [name for name in chosen if name not in known]:
        raise InputError(f"unknown check {unknown[0]!r}: use one of {', '.join(known)}")
    return chosen


def run(
    implementation: Implementation, case: Case, names: Iterable[str], exact: bool, seed: int
) -> Iterator[Result]:
    subject = implementation.subject(case)
    for name in names:
        status: Status
        try:
            status, detail = "pass", (EXACT if exact else NUMERIC)[name](subject, seed)
            detail += _rounding(subject)
        except NotOffered as reason:
            status, detail = "skip", str(reason)
        except Exception as error:
            cause = (
                "" if isinstance(error, Defect | Unreadable) else f"raised {type(error).__name__}: "
            )
            detail = f"{cause}{str(error) or _origin(error)}{_rounding(subject)}"
            command = repetition(subject, name, exact, seed)
            status, detail = "fail", f"{detail}{other_degree(subject)}. Repeat: {command}"
        yield Result(case.family, case.cell, case.degree, name, status, detail, case.complex)


def _rounding(subject: Subject) -> str:
    is_printed = "element" in vars(subject) and subject.element.noise
    return f" (tolerance {subject.tolerance():.0e}, from the digits)" if is_printed else ""


def _origin(error: Exception) -> str:
    """Where an exception with no message was raised."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"`{frame.line}` in {frame.name}"


def _single(name: str) -> Callable[..., Result]:
    def check(
        implementation: str | Factory, family: str, cell: str, degree: int, *, seed: int = 0
    ) -> Result:
        return verify(implementation, family, cell, degree, checks=[name], seed=seed)[0]

    check.__name__ = check.__qualname__ = f"check_{name.replace('-', '_')}"
    check.__doc__ = NUMERIC[name].__doc__
    return check


check_dof_counts = _single("dof-counts")
check_span = _single("span")
check_unisolvence = _single("unisolvence")
check_trace_continuity = _single("trace-continuity")
check_exact_sequence = _single("exact-sequence")
check_commuting = _single("commuting")
check_polynomial_reproduction = _single("polynomial-reproduction")
check_derivatives = _single("derivatives")
check_orientation = _single("orientation")
