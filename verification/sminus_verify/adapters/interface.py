"""What the checks need to know of an element on the unit cube."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import sympy

from sminus_verify.definition.forms import Face
from sminus_verify.definition.series import Array

Point = tuple[float, ...]
# A functional: (point, component, weight) for each sample of the function that it takes.
Node = Iterable[tuple[Point, int, float]]


class NotOffered(Exception):  # it leads to a skip, and is no error
    """The implementation lacks something that a check needs. The message says what."""


class Adapter(ABC):
    dimension: int  # the number of functions that the element declares
    entity_dofs: dict[Face, list[int]]
    mappings: list[str]  # each function's: "affine", "covariant piola", "contravariant piola", ...
    slow = False  # if so, `tabulate` is asked for one point and first derivatives only

    @abstractmethod
    def tabulate(self, order: int, points: Array) -> dict[tuple[int, ...], Array]:
        """Derivatives up to `order`, with shape (functions, components, points)."""

    def values(self, points: Array) -> Array:
        """The functions at many points."""
        return self.tabulate(0, points)[(0,) * points.shape[1]]

    @abstractmethod
    def nodes(self) -> Sequence[Node]:
        """The dual basis. Raises `NotOffered` if there is none."""

    def expressions(self) -> Sequence[Any]:
        """The functions in SymPy, in the symbols x, y and z."""
        raise NotOffered("the implementation has no exact basis")


def face_of(vertices: Sequence[Sequence[Any]]) -> Face:
    corners = np.array(vertices, dtype=float)
    if not np.isin(corners, (0, 1)).all():
        raise ValueError(f"the reference cell must be the unit cube, but has vertices {vertices}")
    return tuple(None if np.ptp(x) else int(x[0]) for x in corners.T)


def multi_indices(dim: int, order: int) -> list[tuple[int, ...]]:
    return [alpha for alpha in product(range(order + 1), repeat=dim) if sum(alpha) <= order]


class SymbolicTable:
    """Evaluate a SymPy matrix of shape (functions, components) at many points."""

    def __init__(self, matrix: sympy.Matrix, dim: int):
        self._shape = matrix.shape
        self._function = sympy.lambdify(
            sympy.symbols("x y z")[:dim], list(matrix), docstring_limit=0
        )

    def __call__(self, points: Array) -> Array:
        entries = np.broadcast_arrays(points[:, 0], *self._function(*points.T))[1:]
        return np.array(entries, dtype=float).reshape(*self._shape, len(points))
