"""Any element with FIAT's interface: ours, FIAT's own, or a user's."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import FIAT
import numpy as np
import sympy

from sminus_verify.adapters.interface import Adapter, Node, NotOffered, SymbolicTable, face_of
from sminus_verify.definition.series import Array


def builtin_element(family: str, cell: str, degree: int) -> Any:
    return FIAT.supported_elements[family](FIAT.ufc_cell(cell), degree)


class FiatAdapter(Adapter):
    def __init__(self, element: Any, expressions: Callable[[], Sequence[Any]] | None = None):
        self._element, self._expressions = element, expressions
        cell = element.get_reference_element()
        vertices, topology = cell.get_vertices(), cell.get_topology()
        self.dimension = int(element.space_dimension())
        self.mappings = list(element.mapping())
        self.entity_dofs = {
            face_of([vertices[v] for v in topology[dimension][number]]): [int(i) for i in dofs]
            for dimension, row in element.entity_dofs().items()
            for number, dofs in row.items()
        }
        # FIAT's own vector-valued elements go through SymPy's evalf, a second for a few points.
        self.slow = getattr(element.tabulate, "__module__", "").startswith("FIAT.Sminus")

    def tabulate(self, order: int, points: Array) -> dict[tuple[int, ...], Array]:
        tables = self._element.tabulate(order, points)
        return {
            alpha: np.asarray(table, dtype=float).reshape(len(table), -1, len(points))
            for alpha, table in tables.items()
        }

    def values(self, points: Array) -> Array:
        return self._symbolic_table(points) if self.slow else super().values(points)

    @cached_property
    def _symbolic_table(self) -> SymbolicTable:
        dim = self._element.get_reference_element().get_spatial_dimension()
        return SymbolicTable(sympy.Matrix(self._element.basis[(0,) * dim].tolist()), dim)

    def nodes(self) -> Sequence[Node]:
        try:
            functionals = self._element.dual_basis()
        except (NotImplementedError, AttributeError):
            functionals = None
        if not functionals or any(f is None for f in functionals):
            raise NotOffered("the element has no dual basis")
        if any(getattr(f, "deriv_dict", None) for f in functionals):
            raise NotOffered("the dual basis samples derivatives, which the checks do not read")
        return [
            [
                (point, label[0] if label else 0, weight)
                for point, entries in functional.get_point_dict().items()
                for weight, label in entries
            ]
            for functional in functionals
        ]

    def expressions(self) -> Sequence[Any]:
        return self._expressions() if self._expressions else super().expressions()
