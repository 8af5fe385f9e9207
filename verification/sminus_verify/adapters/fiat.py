"""Any element with FIAT's interface: ours, FIAT's own, or a user's. And FInAT's products."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np

from sminus_verify.adapters.interface import (
    SOMEWHERE,
    Adapter,
    NotOffered,
    Point,
    Sampling,
    SymbolicTable,
    face_of,
)
from sminus_verify.definition.families import Case
from sminus_verify.definition.forms import Face, face_dimension
from sminus_verify.definition.series import Array

VARIANTS = ("spectral", "equispaced", "integral", "fdm")
_FIAT_NAMES = {
    "BDMCE": "Brezzi-Douglas-Marini Cube Edge",
    "BDMCF": "Brezzi-Douglas-Marini Cube Face",
}


def builtin_element(family: str, cell: str, degree: int) -> Any:
    import FIAT

    return FIAT.supported_elements[_FIAT_NAMES.get(family, family)](FIAT.ufc_cell(cell), degree)


def builtin(case: Case, variant: str = "") -> Adapter:
    import FIAT

    if case.complex == "tensor":
        return FinatAdapter(case, variant)
    if _FIAT_NAMES.get(case.family, case.family) not in FIAT.supported_elements:
        raise NotOffered(f"FIAT has no {case.family}")
    if variant:
        raise NotOffered(f"FIAT has no variants of {case.family}")
    return FiatAdapter(builtin_element(case.family, case.cell, case.degree))


class _OnFiatCell(Adapter):
    """FIAT and FInAT number the entities, and permute their functions, alike."""

    def _number(self, cell: Any, entity_dofs: Any) -> None:
        vertices, topology = cell.get_vertices(), cell.get_topology()
        self._keys = {
            face_of([vertices[v] for v in topology[dimension][number]]): (dimension, number)
            for dimension, row in entity_dofs.items()
            for number in row
        }
        self.entity_dofs = {
            face: [int(i) for i in entity_dofs[dimension][number]]
            for face, (dimension, number) in self._keys.items()
        }

    def _permutations(self, declared: Callable[[], Any], face: Face) -> Sequence[Any]:
        dimension, number = self._keys[face]
        try:
            permutations = declared()[dimension][number]
        except (NotImplementedError, AttributeError, TypeError):
            permutations = None
        # An extruded cell cannot be turned, and has other orientations than a cube.
        if permutations is None or isinstance(dimension, tuple):
            return super().transformations(face)
        return [
            np.eye(len(permutations[o]), dtype=int)[:, permutations[o]]
            for o in sorted(permutations)
        ]


class FiatAdapter(_OnFiatCell):
    def __init__(self, element: Any, expressions: Callable[[], Sequence[Any]] | None = None):
        self._element, self._expressions = element, expressions
        self._number(element.get_reference_element(), element.entity_dofs())
        self.dimension = int(element.space_dimension())
        self.mappings = list(element.mapping())
        if hasattr(element, "assembly_signs"):
            self.signs = np.array(element.assembly_signs(), dtype=float)
        # FIAT's own vector-valued elements go through SymPy's evalf, a second for a few points.
        module = getattr(element.tabulate, "__module__", "")
        self.slow = module.startswith(("FIAT.Sminus", "FIAT.brezzi_douglas_marini_cube"))

    def tabulate(self, order: int, points: Array) -> dict[tuple[int, ...], Array]:
        tables = self._element.tabulate(order, points)
        return {
            alpha: np.asarray(table, dtype=float).reshape(len(table), -1, len(points))
            for alpha, table in tables.items()
        }

    def values(self, points: Array) -> Array:
        return self._symbolic_table(points) if self.slow else super().values(points)

    def stated(self, kind: str) -> dict[Point, Array]:
        if self.slow or "entity" not in signature(self._element.tabulate).parameters:
            return {}
        cell, statements = self._element.get_reference_element(), {}
        for face, key in self._keys.items():
            own = np.array([SOMEWHERE[: face_dimension(face)]])
            tables = self._element.tabulate(0, own, entity=key)
            point = np.ravel(cell.get_entity_transform(*key)(own[0]))
            values = np.asarray(tables[(0,) * len(face)], dtype=float)
            statements[tuple(point.tolist())] = values.reshape(len(values), -1, 1)
        return statements

    @cached_property
    def _symbolic_table(self) -> SymbolicTable:
        dim = self._element.get_reference_element().get_spatial_dimension()
        return SymbolicTable(self._element.basis[(0,) * dim].tolist(), dim)

    def sampling(self) -> Sampling:
        try:
            functionals = self._element.dual_basis()
        except (NotImplementedError, AttributeError):
            functionals = None
        if not functionals or any(f is None for f in functionals):
            raise NotOffered("the element has no dual basis")
        if any(getattr(f, "deriv_dict", None) for f in functionals):
            raise NotOffered("the dual basis samples derivatives, which the checks do not read")
        nodes = [
            [
                (point, label[0] if label else 0, weight)
                for point, entries in functional.get_point_dict().items()
                for weight, label in entries
            ]
            for functional in functionals
        ]
        return Sampling.of_nodes(nodes)

    def transformations(self, face: Face) -> Sequence[Any]:
        if hasattr(self._element, "entity_transformations"):
            declared = self._element.entity_transformations()
            is_own = isinstance(declared, Mapping) and self._keys[face] in declared
            return declared[self._keys[face] if is_own else face_dimension(face)]
        return self._permutations(lambda: self._element.entity_permutations(), face)

    def expressions(self) -> Sequence[Any]:
        return self._expressions() if self._expressions else super().expressions()


class FinatAdapter(_OnFiatCell):
    """A product element as Firedrake builds it: on an extruded cell if it is a vector in 3D."""

    def __init__(self, case: Case, variant: str = ""):
        import finat.ufl
        import ufl
        from finat.element_factory import create_element

        cell, family = ufl.Cell(case.cell), case.family
        if case.dim == 1:
            family = "DG" if case.form_degree else "CG"
        elif case.dim == 3 and len(case.proxy) > 1:
            cell = ufl.TensorProductCell(ufl.quadrilateral, ufl.interval)
        described = finat.ufl.FiniteElement(family, cell, case.degree, variant=variant or None)
        self._element = element = create_element(described)
        self._number(element.cell, element.entity_dofs())
        self.dimension = int(element.space_dimension())
        self.mappings = [element.mapping] * self.dimension

    def _evaluate(self, table: Any, points: Any) -> Array:
        """A GEM table of the functions and their components, at each point of a set."""
        from gem.interpreter import evaluate

        (result,) = evaluate([table])
        values = result.broadcast(points.indices)
        values = np.broadcast_to(values, (*(q.extent for q in points.indices), *table.shape))
        return values.reshape(len(points.points), self.dimension, -1).transpose(1, 2, 0)

    def tabulate(self, order: int, points: Array) -> dict[tuple[int, ...], Array]:
        from finat.point_set import PointSet

        at = PointSet(points)
        tables = self._element.basis_evaluation(order, at)
        return {alpha: self._evaluate(table, at) for alpha, table in tables.items()}

    def sampling(self) -> Sampling:
        try:
            weights, at = self._element.dual_basis
        except NotImplementedError as error:
            raise NotOffered("FInAT has no dual basis for this element") from error
        return Sampling(np.array(at.points), self._evaluate(weights, at))

    def transformations(self, face: Face) -> Sequence[Any]:
        return self._permutations(lambda: self._element.entity_permutations, face)
