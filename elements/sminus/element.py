"""The trimmed serendipity elements behind FIAT's interface."""

from collections.abc import Collection
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
from FIAT.dual_set import DualSet
from FIAT.finite_element import FiniteElement
from FIAT.reference_element import Cell
from numpy.typing import ArrayLike, NDArray

from sminus import cube, polynomials
from sminus.basis import BasisForm, entity_forms
from sminus.components import components, proxy
from sminus.families import Family, find_family
from sminus.fiat_cells import EntityKey, numbered_entities, reference_cell
from sminus.functionals import Moment
from sminus.polynomials import Array
from sminus.symmetry import Transformation, transformations


def create_element(family: str, cell: str | Cell, degree: int) -> "TrimmedSerendipity":
    """A trimmed serendipity or tensor-product element, as a FIAT `FiniteElement`.

    :param family: "S", "SminusCurl" (or "SminusE"), "SminusDiv" (or "SminusF"), or "DPC"; or of
        the tensor family "Qminus", "QminusCurl" or "QminusDiv".
    :param cell: "quadrilateral", "hexahedron", or a FIAT cell that is a unit cube, product cells
        included. "S" and "DPC" also take "interval".
    :param degree: the order r, from 1 to 16; for "DPC" it is r - 1.
    :raises ValueError: if an argument is none of these.
    """
    return TrimmedSerendipity(find_family(family), reference_cell(cell), degree)


def derivative_indices(dim: int, order: int) -> list[tuple[int, ...]]:
    """The multi-indices of all derivatives up to an order, lowest first."""
    alphas = product(range(order, -1, -1), repeat=dim)
    return sorted((alpha for alpha in alphas if sum(alpha) <= order), key=sum)


class TrimmedSerendipity(FiniteElement):
    """S-_r or Q-_r Lambda^k on the unit cube, or the part of it that belongs to `entities`."""

    # A subclass may have other functions and nodes: these matrices times those of `forms`.
    mixing: Array | None = None
    dual_mixing: Array | None = None

    def __init__(
        self,
        family: Family,
        cell: Cell,
        degree: int,
        entities: Collection[cube.Entity] | None = None,
    ):
        dim = cell.get_spatial_dimension()
        if family.is_vector and dim == 1:
            raise ValueError(f"{family.name} needs a quadrilateral or hexahedron, not an interval")
        self.family, self.family_order = family, family.order(degree)
        self.forms = [
            form
            for form in _ordered_forms(family, dim, self.family_order)
            if entities is None or form.entity in entities
        ]
        if not self.forms:
            raise ValueError(f"{family.name} of degree {degree} has no function on those entities")
        self.entities = numbered_entities(cell)
        self.components = components(family, dim, self.forms)
        self.dual_components = components(family, dim, self.forms, dual=True)

        entity_dofs: dict[Any, dict[int, list[int]]] = {}
        for (dimension, number), entity in self.entities.items():
            dofs = [i for i, form in enumerate(self.forms) if form.entity == entity]
            entity_dofs.setdefault(dimension, {})[number] = dofs
        rows = np.eye(len(self.forms), dtype=bool)
        nodes = [Moment(cell, self.family_order, self.dual_components, row) for row in rows]
        dual = DualSet(nodes, cell, entity_dofs)
        super().__init__(cell, dual, degree, family.form_degree(dim), family.mapping)

    def __repr__(self) -> str:
        return f"<{self.family.name} of degree {self.order} on {type(self.ref_el).__name__}>"

    def degree(self) -> int:
        """The total polynomial degree. FInAT takes all higher derivatives to be zero."""
        return max(form.degree + len(form.entity) - form.entity.count(None) for form in self.forms)

    def value_shape(self) -> tuple[int, ...]:
        return (len(self.components),) if self.family.is_vector else ()

    @staticmethod
    def is_nodal() -> bool:
        return True

    def turned(self, dim: int) -> list[Transformation]:
        """The functions of a shared entity of this dimension, in each of its orientations."""
        return transformations(self.family.complex, dim, self.formdegree, self.family_order)

    def entity_transformations(self) -> dict[int, list[NDArray[Any]]]:
        """For each dimension of shared entity, and each orientation in FIAT's order, the exact
        matrix that takes the cell's functions there to the entity's own."""
        return {
            dim: [t.matrix for t in self.turned(dim)]
            for dim in range(self.ref_el.get_spatial_dimension())
        }

    def find_entity(self, entity: EntityKey | None) -> cube.Entity:
        key = (self.ref_el.get_dimension(), 0) if entity is None else tuple(entity)
        if key not in self.entities:
            raise ValueError(f"the cell has no entity (dimension, number) = {entity!r}")
        return self.entities[key]

    def tabulate(
        self, order: int, points: ArrayLike, entity: EntityKey | None = None
    ) -> dict[tuple[int, ...], Array]:
        """The basis and its derivatives up to `order`, keyed by multi-index.

        :param points: shape (points, dimension), in the coordinates of `entity` if one is given.
        :returns: arrays of shape (functions, *value_shape, points). The points may have any
            leading shape, or none, and the arrays end in the same.
        """
        if not isinstance(order, Integral) or order < 0:
            raise ValueError(f"the order of the derivatives must be 0, 1, 2, ..., not {order!r}")
        coordinates, point_shape = _cell_coordinates(points, self.find_entity(entity))
        lines = {
            (axis, in_sigma, m): polynomials.tabulate(self.family_order, in_sigma, m, x)
            for axis, x in enumerate(coordinates)
            for in_sigma in {part.in_sigma[axis] for part in self.components}
            for m in range(order + 1)
        }
        alphas = derivative_indices(len(coordinates), order)
        tables = np.zeros((len(alphas), len(self.forms), len(self.components), len(coordinates[0])))
        for c, part in enumerate(self.components):
            rows = np.flatnonzero(part.weights)
            for table, alpha in zip(tables, alphas, strict=True):
                first, *others = (
                    lines[axis, part.in_sigma[axis], m][part.slots[rows, axis]]
                    for axis, m in enumerate(alpha)
                )
                for factor in (*others, part.weights[rows, None]):
                    first *= factor
                table[rows, c] = first
        shape = (len(self.forms), *self.value_shape(), *point_shape)
        return {alpha: table.reshape(shape) for alpha, table in zip(alphas, tables, strict=True)}


def _ordered_forms(family: Family, dim: int, order: int) -> list[BasisForm]:
    """Entity by entity: by dimension, and then by the first component that the entity carries.

    Firedrake caches multigrid kernels by `entity_dofs`, so the H(curl) and H(div) elements on the
    square must not number their edges alike.
    """
    sigmas = [set(sigma) for sigma, _ in proxy(family, dim)]

    def rank(entity: cube.Entity) -> tuple[int, list[bool]]:
        free = set(cube.free_axes(entity))
        return len(free), [not sigma <= free for sigma in sigmas]

    return [
        form
        for entity in sorted(cube.entities(dim), key=rank)
        for form in entity_forms(family.complex, entity, family.form_degree(dim), order)
    ]


def _cell_coordinates(
    points: ArrayLike, entity: cube.Entity
) -> tuple[list[Array], tuple[int, ...]]:
    """Each coordinate in the cell of points on an entity, and the leading shape of the points."""
    free = cube.free_axes(entity)
    array = np.asarray(points, dtype=float)
    if free and array.shape == (0,):
        array = array.reshape(0, len(free))
    if array.shape[-1:] != (len(free),):
        raise ValueError(f"points need {len(free)} coordinates each, but have shape {array.shape}")
    shape = array.shape[:-1]
    coordinates = [
        array[..., free.index(axis)] if end is None else np.full(shape, float(end))
        for axis, end in enumerate(entity)
    ]
    return [x.ravel() for x in coordinates], shape
