"""The dual basis as FIAT functionals."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np
from FIAT.functional import Functional
from FIAT.reference_element import Cell

from sminus.components import Component
from sminus.polynomials import dual_rule

PointDict = dict[tuple[float, ...], list[tuple[float, tuple[int, ...]]]]


class Moment(Functional):
    """A combination of moments on the closure of one entity.

    FIAT's dictionary of points is built on first use: most users of an element never need it.
    """

    def __init__(self, cell: Cell, order: int, components: Sequence[Component], index: int):
        self.ref_el = cell
        self.target_shape = (len(components),) if len(components) > 1 else ()
        self.deriv_dict: PointDict = {}
        self.max_deriv_order = 0
        self.functional_type = "TrimmedSerendipityMoment"
        self._order, self._components, self._index = order, components, index

    @cached_property
    def pt_dict(self) -> PointDict:
        result: PointDict = {}
        for label, part in zip(np.ndindex(self.target_shape), self._components, strict=True):
            if not part.weights[self._index]:
                continue
            points, weights = [], []
            for in_sigma, slot in zip(part.in_sigma, part.slots[self._index], strict=True):
                x, w = dual_rule(self._order, in_sigma)
                used = w[slot] != 0
                points.append(x[used].tolist())
                weights.append(w[slot, used])
            grid = reduce(np.multiply.outer, weights, part.weights[self._index])
            for point, weight in zip(product(*points), grid.ravel().tolist(), strict=True):
                result.setdefault(point, []).append((weight, label))
        return result

    def __call__(self, function: Callable[[tuple[float, ...]], Any]) -> Any:
        """Apply the functional to a function of one point."""
        return sum(
            weight * np.asarray(function(point))[label]
            for point, entries in self.pt_dict.items()
            for weight, label in entries
        )
