"""The check that the derivatives are those of the values."""

from functools import cache, reduce
from itertools import combinations_with_replacement

import numpy as np

from sminus_verify.adapters.interface import SOMEWHERE, InPart, NotOffered, Point, multi_indices
from sminus_verify.checks import search
from sminus_verify.checks.subject import Defect, Subject
from sminus_verify.definition import series
from sminus_verify.definition.series import Array

SAMPLES = 20  # of a file's points off the vertices. Each takes a pass over all the functions.


def derivatives(subject: Subject, seed: int) -> str:
    """The tabulated derivatives are the derivatives of the tabulated values."""
    return _of_a_file(subject) if subject.element.sites else _of_an_element(subject, seed)


def _agree(
    subject: Subject, what: str, order: int, point: Point, tabulated: Array, exact: Array
) -> None:
    subject.require_finite(tabulated, point)
    errors = (
        tabulated.reshape(len(tabulated), -1) - series.evaluate(exact, np.array([point]))[..., 0]
    )
    # By Markov's inequality, each derivative magnifies round-off by the degree squared.
    bound = exact.shape[-1] ** (2 * order) * subject.tolerance()
    subject.require_small(subject.relative(errors), f"has a {what} at {point} that is off", bound)


def _of_an_element(subject: Subject, seed: int) -> str:
    dim, element = subject.case.dim, subject.element
    order, lack = (1, "they take too long") if element.slow else _highest_order(subject)
    exact = {
        alpha: reduce(series.partial, np.repeat(range(dim), alpha), subject.fields)
        for alpha in multi_indices(dim, order)
    }

    def agree(point: Point) -> None:
        tables = element.tabulate(order, np.array([point]))
        for alpha, derivative in exact.items():
            if alpha not in tables:
                raise Defect(f"tabulate({order}, ...) has no derivative {alpha}")
            _agree(subject, f"derivative {alpha}", sum(alpha), point, tables[alpha], derivative)

    agree(SOMEWHERE[:dim])
    if element.slow:
        raise InPart("first derivatives at one point", f"all others, as {lack}")
    search.for_all(subject.points(), agree, seed)
    for vertex in subject.vertices:
        agree(vertex)
    if lack:
        raise InPart("first derivatives", f"second derivatives, as {lack}")
    return "first and second derivatives"


def _highest_order(subject: Subject) -> tuple[int, str]:
    """The highest derivative that the element gives, up to 2, and why it is no higher."""
    point = np.array([SOMEWHERE[: subject.case.dim]])
    try:
        highest = max(map(sum, subject.element.tabulate(2, point)))
    except Exception as error:  # libraries refuse in many ways
        return 1, f"tabulate(2, ...) raises {type(error).__name__}"
    return (2, "") if highest > 1 else (1, "tabulate(2, ...) has none")


def _of_a_file(subject: Subject) -> str:
    axes = range(subject.case.dim)

    @cache
    def d(*directions: int) -> Array:
        return reduce(series.partial, directions, subject.fields)

    def exact(kind: str) -> Array:
        """The right values, with the entries of a line of the file along axis 1."""
        if kind == "div":
            return np.sum([d(a)[:, [a]] for a in axes], axis=0)
        if kind == "curl":
            pairs = ((1, 2), (2, 0), (0, 1))[2 * (len(axes) == 2) :]
            return np.stack([d(a)[:, b] - d(b)[:, a] for a, b in pairs], axis=1)
        entries = combinations_with_replacement(axes, 1 + (kind == "second"))
        table = np.stack([d(*directions) for directions in entries], axis=2)
        return table.reshape(len(table), -1, *table.shape[3:])

    names = {"derivative": "derivative", "curl": "curl", "div": "divergence"}
    checked, at_vertices = [], set[Point]()
    for kind, name in (names | {"second": "second derivative"}).items():
        if stated := subject.element.stated(kind):
            vertices, expected = [p for p in stated if set(p) <= {0, 1}], exact(kind)
            for point in {*list(stated)[:: 1 + len(stated) // SAMPLES], *vertices}:
                _agree(subject, name, 1 + (kind == "second"), point, stated[point], expected)
            checked.append(kind)
            at_vertices.update(vertices * (kind != "second"))
    if not checked:
        raise NotOffered("no derivatives are given")
    lacking = [f"`{kind}` lines" for kind in ("derivative", "second") if kind not in checked]
    lacking += ["derivatives at the vertices"] * (len(at_vertices) < 2 ** len(axes))
    detail = f"the lines {' and '.join(f'`{kind}`' for kind in checked)}"
    if lacking:
        raise InPart(detail, f"{' and '.join(lacking)}, which the file lacks")
    return detail
