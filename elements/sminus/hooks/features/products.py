"""Interpolate into a product of one of our vector elements with an element on an interval."""

from collections.abc import Callable
from typing import Any

from finat.point_set import PointSet, TensorPointSet

from sminus.hooks.essential.element import ComponentPoints


def dual_basis(stock: Callable[[Any], Any], self: Any) -> Any:
    """FInAT can split a union of grids, but not inside a product. There they are just points."""
    weights, points = stock(self)
    factors = list(points.factors)
    for i, factor in enumerate(factors):
        if isinstance(factor, ComponentPoints):
            factors[i] = PointSet(factor.points)
            factors[i].indices = factor.indices
    return weights, TensorPointSet(factors)
