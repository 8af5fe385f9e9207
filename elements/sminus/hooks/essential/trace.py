"""The normal traces of an H(div) family, as a scalar element that lives on facets."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import gem
import numpy as np
from FIAT.reference_element import Cell
from finat.point_set import AbstractPointSet

from sminus import cube
from sminus.components import Component
from sminus.element import TrimmedSerendipity
from sminus.families import Family
from sminus.fiat_cells import reference_cell
from sminus.hooks.essential.element import TrimmedElement
from sminus.hooks.essential.tables import ProductTable


class TraceElement(TrimmedElement):
    """The multipliers that hybridize `flux` of degree + 1.

    For SminusDiv they are the polynomials of total degree at most `degree` on each facet. "HDiv
    Trace" has the larger tensor-product space, and is not there on hexahedra that are not extruded.
    """

    _has_scalar_traces = True

    def __init__(self, flux: Family, cell: Cell, degree: int):
        cell = reference_cell(cell)
        facets = [e for e in cube.entities(cell.get_spatial_dimension()) if _codimension(e) == 1]
        super().__init__(TrimmedSerendipity(flux, cell, degree + 1, facets))

    @property
    def value_shape(self) -> tuple[()]:
        return ()

    @property
    def mapping(self) -> str:
        return "affine"

    @cached_property
    def _entity_support_dofs(self) -> Any:
        return self.entity_closure_dofs()

    def components_on(self, entity: cube.Entity) -> Sequence[Component]:
        if _codimension(entity) != 1:
            raise ValueError("SminusTrace has values on facets only: integrate it over ds or dS")
        normal = self._element.components[[end is None for end in entity].index(False)]
        # The hat in the normal direction is 1 on the function's own facet, and 0 on the other.
        return [Component(normal.in_sigma, normal.slots, np.abs(normal.weights))]

    @property
    def dual_basis(self) -> Any:
        raise NotImplementedError("SminusTrace interpolates from its own mesh only")

    def _dual_evaluation(
        self, fn: Callable[[AbstractPointSet], gem.Node], coordinate_mapping: Any = None
    ) -> tuple[gem.Node, tuple[()], tuple[gem.Index]]:
        (function,) = self.get_indices()
        moments = []
        for normal, ps in self._dual_tables():
            table = ProductTable(np.abs(normal.weights), normal.slots, normal.factors)
            moments.append(self._moment(table, function, ps, fn(ps)))
        return gem.Sum(*moments), (), (function,)


def _codimension(entity: cube.Entity) -> int:
    return len(entity) - entity.count(None)
