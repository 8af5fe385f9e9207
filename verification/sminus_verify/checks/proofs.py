"""Proofs in rational arithmetic, for an implementation that has an exact basis."""

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from sminus_verify.checks.subject import Defect, Subject
from sminus_verify.definition import series, spaces
from sminus_verify.definition.forms import (
    Form,
    d,
    face_dimension,
    face_name,
    faces,
    facets,
    lies_on,
    pairing,
    trace,
)


@lru_cache(maxsize=4)
def _basis(subject: Subject) -> list[Form]:
    """The functions as forms on [-1, 1]^n. The move scales every k-form alike."""
    symbols = sympy.symbols("x y z")[: subject.case.dim]
    ring, *_ = sympy.ring(symbols, sympy.QQ)
    centre = {x: (x + 1) / 2 for x in symbols}
    result = []
    for expression in subject.element.expressions():
        values = expression if isinstance(expression, tuple) else (expression,)
        form: Form = {}
        for (sigma, sign), value in zip(subject.case.proxy, values, strict=True):
            for exponents, c in ring.from_expr(sympy.sympify(value).xreplace(centre)).items():
                form[sigma, exponents] = sign * Fraction(int(c.numerator), int(c.denominator))
        result.append(form)
    return result


def _rank(vectors: Sequence[Mapping[Any, int | Fraction]]) -> int:
    columns: dict[Hashable, int] = {}
    rows = [
        {
            columns.setdefault(key, len(columns)): sympy.QQ(c.numerator, c.denominator)
            for key, c in v.items()
            if c
        }
        for v in vectors
    ]
    entries = {i: row for i, row in enumerate(rows) if row}
    return len(DomainMatrix(entries, (len(rows), len(columns)), sympy.QQ).rref(method="GJ")[1])


def _require_same_span(found: list[Form], defined: list[Form], what: str) -> int:
    mine, theirs, both = _rank(found), _rank(defined), _rank(defined + found)
    if not mine == theirs == both:
        raise Defect(
            f"{what} span {mine} dimensions, of which {both - theirs} lie outside the {theirs} "
            "of the defined space"
        )
    return mine


def span(subject: Subject, seed: int) -> str:
    case, basis = subject.case, _basis(subject)
    defined = spaces.shape_functions(case.dim, case.form_degree, case.order).generators()
    if (rank := _require_same_span(basis, defined, "the functions")) != len(basis):
        raise Defect(f"{len(basis)} functions span only {rank} dimensions")
    return f"proved: a basis of the defined space of dimension {rank}"


def unisolvence(subject: Subject, seed: int) -> str:
    case, basis = subject.case, _basis(subject)
    moments, count = [], 0
    for face in faces(case.dim):
        if face_dimension(face) >= case.form_degree:
            space = spaces.moment_weights(face_dimension(face), case.form_degree, case.order)
            weights = space.generators()
            traces = [trace(form, face) for form in basis] if weights else []
            moments += [{i: pairing(t, q) for i, t in enumerate(traces) if t} for q in weights]
            count += _rank(weights)
    if not (rank := _rank(moments)) == count == len(basis):
        raise Defect(f"the {count} defining moments have rank {rank} on {len(basis)} functions")
    return f"proved: the {count} defining moments determine a function"


def trace_continuity(subject: Subject, seed: int) -> str:
    case, basis, dofs = subject.case, _basis(subject), subject.element.entity_dofs
    defined = spaces.shape_functions(case.dim - 1, case.form_degree, case.order).generators()
    for facet in facets(case.dim):
        traces = [trace(form, facet) for form in basis]
        for face, functions in dofs.items():
            opposite = tuple(e if f is None else 1 - f for e, f in zip(face, facet, strict=True))
            across = tuple(None if f is None else 1 - f for f in facet)
            if not lies_on(face, facet):
                if stray := [i for i in functions if traces[i]]:
                    raise Defect(f"{subject.describe(stray[0])} has a trace on {face_name(facet)}")
            elif [traces[i] for i in functions] != [
                trace(basis[i], across) for i in dofs[opposite]
            ]:
                raise Defect(f"the traces of {face_name(face)} and {face_name(opposite)} differ")
        _require_same_span(traces, defined, f"the traces on {face_name(facet)}")
    if case.form_degree == case.dim and len(dofs[(None,) * case.dim]) != len(basis):
        raise Defect("an n-form has no trace, but some of its functions would be shared")
    return "proved: traces are local, equal on opposite facets, and the family's own space"


def exact_sequence(subject: Subject, seed: int) -> str:
    basis = _basis(subject)
    images = [d(form) for form in basis]
    before, after = subject.neighbour(-1), subject.neighbour(1)
    if after and _rank(_basis(after) + images) != _rank(_basis(after)):
        raise Defect(f"d {subject.case.family} does not lie in {after.case.family}")
    constant: Form = {((), (0,) * subject.case.dim): 1}
    closed = [d(form) for form in _basis(before)] if before else [constant]
    rank = _rank(basis)
    if _rank(basis + closed) != rank:
        raise Defect(f"{subject.case.family} does not hold the image of the space before it")
    if (kernel := rank - _rank(images)) != _rank(closed):
        raise Defect(f"the kernel of d has dimension {kernel}, and the image {_rank(closed)}")
    return f"proved: kernel and image are one space of dimension {kernel}"


def symbolic_agreement(subject: Subject, seed: int) -> str:
    """What was proved of the exact basis holds, to round-off, for the tabulated one."""
    case, exact = subject.case, _basis(subject)
    if len(exact) != len(subject.basis):
        raise Defect(f"{len(exact)} functions are exact, and {len(subject.basis)} tabulated")
    expected = series.from_forms(exact, case.dim, case.form_degree, subject.basis.shape[-1])
    errors = subject.relative(subject.basis - expected)
    subject.require_small(errors, "differs from its exact expression")
    return f"the tables equal the exact basis, to {errors.max():.0e}"
