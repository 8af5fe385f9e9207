"""Checks of one element's functions: how many there are, and which space they span."""

from collections import Counter

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import lstsq

from sminus_verify.adapters.interface import InPart, NotOffered
from sminus_verify.checks import search
from sminus_verify.checks.subject import Defect, Subject
from sminus_verify.checks.witness import witness
from sminus_verify.definition import counts, series
from sminus_verify.definition.forms import face_dimension, face_name, faces, polynomials


def dof_counts(subject: Subject, seed: int) -> str:
    """The totals and each entity's count agree with the formulas and the published tables."""
    case, element = subject.case, subject.element
    k, r = case.form_degree, case.order
    total = counts.global_dofs(case.complex, case.dim, k, r)
    published = counts.published_dofs().get((case.complex, case.dim, k, r), {})
    anywhere = element.sites.probes[0] if element.sites else (0.5,) * case.dim
    tabulated = len(element.values(np.array([anywhere])))
    problems = []
    if not element.dimension == tabulated == total == published.get("total", total):
        problems.append(
            f"it declares {element.dimension} DOFs and tabulates {tabulated} functions, "
            f"where the formula gives {total}"
            + (f" and the published table {published['total']}" if published else "")
        )
    if not element.entity_dofs and not problems:
        raise InPart("the total is right", "the count on each entity, as none is given")
    for face in faces(case.dim) if element.entity_dofs else ():
        m, count = face_dimension(face), len(element.entity_dofs.get(face, ()))
        printed = published.get(("vertex", "edge", "face", "interior")[m], count)
        if not count == (expected := case.definition.face_dofs(m, k, r)) == printed:
            problems.append(f"{face_name(face)} has {count} DOFs, not {expected}")
    owners = Counter(dof for dofs in element.entity_dofs.values() for dof in dofs)
    if owners and (
        stray := [
            i for i in sorted({*owners, *range(tabulated)}) if owners[i] != 1 or i >= tabulated
        ]
    ):
        problems.append(f"DOF {stray[0]} is not one function on one entity")
    if problems:
        raise Defect("; ".join(problems[:3]) + ("; and more" if problems[3:] else ""))
    return f"{total} DOFs"


def span(subject: Subject, seed: int) -> str:
    """The tabulated functions are a basis of the defined space."""
    basis, defined, distances = subject.basis, subject.defined, subject.distances
    if (worst := distances.max()) > subject.tolerance():
        outside = series.outside(series.normalised(basis), defined)
        raise Defect(
            f"{series.rank(outside, subject.tolerance())} of {subject.rank} dimensions lie "
            f"outside the defined space, which has {len(defined)}; "
            f"{subject.describe(distances.argmax())} is {worst:.1e} from it{witness(subject)}"
        )
    if not subject.has_defined_span:
        raise Defect(
            f"{len(basis)} functions span {subject.rank} dimensions of the {len(defined)} "
            f"that the defined space has{witness(subject)}"
        )

    def is_that_polynomial(point: tuple[float, ...]) -> None:
        x = np.array([point])
        errors = subject.values(x) - series.evaluate(basis, x)
        subject.require_small(subject.relative(errors), f"leaves its polynomial at {point}")

    search.for_all(subject.points(), is_that_polynomial, seed)
    for vertex in subject.vertices:
        is_that_polynomial(vertex)
    for point, values in subject.element.stated("facet").items():
        errors = subject.as_forms(values, point) - series.evaluate(basis, np.array([point]))
        complaint = f"is tabulated on an entity at {point}, and is off"
        subject.require_small(subject.relative(errors), complaint, subject.tolerance(1))
    detail = f"the defined space of dimension {len(defined)}, to {worst:.0e}"
    return detail + "; no value at a vertex is given" * (not subject.vertices)


def unisolvence(subject: Subject, seed: int) -> str:
    """The defining moments determine a function, and a dual basis, if there is one, is dual."""
    case, basis = subject.case, subject.basis
    moments = series.defining_moments(subject.span, case)
    singular = np.linalg.svd(series.normalised(moments), compute_uv=False)
    rank = np.count_nonzero(singular > subject.span_tolerance())
    if not rank == len(moments) == len(basis):
        raise Defect(
            f"the {len(moments)} defining moments have rank {rank} on {len(basis)} functions"
        )
    detail = f"the moments have condition number {singular[0] / singular[-1]:.0f}"
    try:
        errors = subject.interpolate(basis) - basis
    except NotOffered as reason:
        if subject.element.sites:  # the library may have one all the same
            raise InPart("the moments determine a function", f"duality, as {reason}") from None
        return f"{detail}; {reason}"
    complaint = "is not dual to the nodes: its interpolant differs"
    subject.require_small(subject.relative(errors), complaint, subject.interpolant_tolerance)
    return f"{detail}, and the dual basis is dual"


def polynomial_reproduction(subject: Subject, seed: int) -> str:
    """The complete polynomials that set the rate are reproduced, and the next degree is not."""
    case, size = subject.case, subject.basis.shape[-1]
    degree = case.complete_degree
    monomials = polynomials(case.dim, case.form_degree, degree + 1)
    forms = series.complete(case.dim, case.form_degree, degree + 1, size)
    wanted = np.array([sum(exponents) <= degree for _, exponents in monomials])
    distances = series.distances(forms, subject.span)
    if distances[wanted].max() > subject.span_tolerance():
        worst = series.describe(monomials, {int(np.argmax(distances * wanted)): 1})
        raise Defect(f"{worst} is {distances[wanted].max():.1e} from the space")
    if distances[~wanted].max() <= subject.span_tolerance():
        raise Defect(f"the space holds all of P_{degree + 1}, so its order is too high")

    def is_reproduced(example: tuple[dict[int, int], tuple[float, ...]]) -> None:
        combination, point = example
        form, x = search.combine(forms[wanted], combination), np.array([point])
        coefficients = search.combine(expansions, combination)
        error = np.abs(np.tensordot(coefficients, subject.values(x), 1) - series.evaluate(form, x))
        if error.max() > subject.tolerance() * np.abs(coefficients * norms).sum():
            name = series.describe(monomials, combination)
            raise Defect(f"{name} is off by {error.max():.1e} at {point}")

    norms, functions = series.norms(subject.basis), series.rows(series.normalised(subject.basis))
    expansions = (
        lstsq(functions.T, series.rows(forms[wanted]).T, lapack_driver="gelsy")[0].T / norms
    )
    examples = st.tuples(search.combinations(int(wanted.sum())), subject.points())
    search.for_all(examples, is_reproduced, seed)
    return f"P_{degree} is reproduced and P_{degree + 1} is not"
