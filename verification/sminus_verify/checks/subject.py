"""An element under test, read once into the representations that the checks share."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from sminus_verify.adapters import Factory, resolve
from sminus_verify.adapters.interface import Adapter, NotOffered
from sminus_verify.definition import series
from sminus_verify.definition.families import Case
from sminus_verify.definition.forms import Face, face_name, sigmas
from sminus_verify.definition.series import TOLERANCE, Array


class Defect(Exception):  # a finding about the element, not an error of ours
    """A property does not hold. The message names where, and by how much."""


class Implementation:
    """A library of elements, which keeps the few that the checks of one order need."""

    def __init__(self, source: str | Factory = "sminus"):
        self.name, self._build = resolve(source)
        self.subject: Callable[[Case], Subject] = lru_cache(maxsize=4)(
            lambda case: Subject(self, case)
        )


class Subject:
    def __init__(self, implementation: Implementation, case: Case):
        self.implementation, self.case = implementation, case
        self._failure: Exception | None = None

    @cached_property
    def element(self) -> Adapter:
        """The element. A build that fails may have taken minutes, and is not tried again."""
        if self._failure is None:
            try:
                return self.implementation._build(self.case)
            except Exception as error:
                self._failure = error
        raise self._failure

    def neighbour(self, step: int) -> "Subject | None":
        case = self.case.neighbour(step)
        return self.implementation.subject(case) if case else None

    def entity_of(self, function: int) -> Face | None:
        owners = (face for face, dofs in self.element.entity_dofs.items() if function in dofs)
        return next(owners, None)

    def describe(self, function: Any) -> str:
        face = self.entity_of(int(function))
        return f"function {function} (on {'no entity' if face is None else face_name(face)})"

    def as_forms(self, fields: Array) -> Array:
        """Reorder axis 1 from the components of a field to those of a form."""
        signs = dict(self.case.proxy)
        if fields.shape[1] != len(signs):
            raise Defect(f"the functions have {fields.shape[1]} components, not {len(signs)}")
        if not np.isfinite(fields).all():
            raise Defect(f"{self.describe(np.argwhere(~np.isfinite(fields))[0, 0])} is not finite")
        order = sigmas(self.case.dim, self.case.form_degree)
        return np.stack([signs[s] * fields[:, list(signs).index(s)] for s in order], axis=1)

    def values(self, points: Array) -> Array:
        return self.as_forms(self.element.values(points))

    @cached_property
    def basis(self) -> Array:
        """The tabulated functions as series, confirmed at points that the fit did not use."""
        dim, order = self.case.dim, self.case.order
        probes = np.random.default_rng(0).random((3, dim))
        expected = self.values(probes)
        for size in range(order + 2, order + 6):
            fitted = series.fit(self.values(series.gauss_grid(dim, size)), dim, size)
            misfit = self.relative(series.evaluate(fitted, probes) - expected, fitted)
            if misfit.max() <= TOLERANCE:
                return fitted
        raise Defect(
            f"{self.describe(misfit.argmax())} is no polynomial of degree {size - 1} or less in "
            f"each variable: the nearest is off by {misfit.max():.1e}"
        )

    def relative(self, errors: Array, basis: Array | None = None) -> Array:
        """The largest error of each function, over that function's norm."""
        largest = np.abs(series.rows(errors)).max(axis=1, initial=0)
        return largest / series.norms(self.basis if basis is None else basis)

    def require_small(self, defects: Array, complaint: str, bound: float = TOLERANCE) -> None:
        """Raise a `Defect` that names the worst function, if any is over the bound."""
        wrong = np.count_nonzero(~(defects <= bound))
        if wrong:
            more = f" ({wrong} functions in all)" if wrong > 1 else ""
            raise Defect(
                f"{self.describe(defects.argmax())} {complaint} by {defects.max():.1e}{more}"
            )

    @cached_property
    def span(self) -> Array:
        return series.span(series.normalised(self.basis))

    @cached_property
    def nodal_tolerance(self) -> float:
        """For an interpolant: a nodal basis is found by inversion, and carries that round-off."""
        condition = np.linalg.cond(series.rows(series.normalised(self.basis)))
        return float(np.clip(1e-13 * condition, TOLERANCE, 1e-6))

    @cached_property
    def defined(self) -> Array:
        return series.defined_space(self.case.dim, self.case.form_degree, self.case.order)

    @cached_property
    def has_defined_span(self) -> bool:
        inside = series.distances(self.span, self.defined).max(initial=0) <= TOLERANCE
        return bool(inside) and len(self.span) == len(self.defined) == len(self.basis)

    @cached_property
    def _sampling(self) -> tuple[Array, list[sparse.csr_array]]:
        """The points of the dual basis, and its weights there for each component of the field."""
        try:
            nodes = self.element.nodes()
        except NotOffered as reason:
            raise NotOffered(f"{self.case.family}: {reason}") from None
        points: dict[tuple[float, ...], int] = {}
        samples = np.array(
            [
                (row, points.setdefault(point, len(points)), component, weight)
                for row, node in enumerate(nodes)
                for point, component, weight in node
            ]
        )
        row, column, component = samples[:, :3].T.astype(int)
        shape = (len(nodes), len(points))
        return np.array(list(points)), [
            sparse.csr_array((samples[:, 3] * (component == c), (row, column)), shape)
            for c in range(len(self.case.proxy))
        ]

    def apply_nodes(self, forms: Array) -> Array:
        """The dual basis on each form, with shape (forms, nodes)."""
        points, weights = self._sampling
        table = series.vandermonde(points, forms.shape[-1]).T
        nodes = self.as_forms(np.stack([w @ table for w in weights], axis=1))
        return series.rows(forms) @ series.rows(nodes).T

    def interpolate(self, forms: Array) -> Array:
        coefficients = self.apply_nodes(forms)
        if coefficients.shape[1] != len(self.basis):
            raise Defect(f"there are {coefficients.shape[1]} nodes for {len(self.basis)} functions")
        return np.tensordot(coefficients, self.basis, 1)
