"""Symfem and Basix. Each is imported only when it is asked for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from sminus_verify.adapters.interface import (
    Adapter,
    Node,
    NotOffered,
    SymbolicTable,
    face_of,
    multi_indices,
)
from sminus_verify.definition.families import Case
from sminus_verify.definition.series import Array


class SymfemAdapter(Adapter):
    def __init__(self, case: Case):
        import symfem

        # Symfem counts the order of the vector-valued families from 0.
        name, order = {
            "S": ("serendipity", case.degree),
            "SminusCurl": ("TScurl", case.degree - 1),
            "SminusDiv": ("TSdiv", case.degree - 1),
            "DPC": ("dPc", case.degree),
        }[case.family]
        self._case = case
        self._element = element = symfem.create_element(case.cell, name, order)
        cell = element.reference
        self.dimension = element.space_dim
        self.mappings = [
            "affine" if dof.mapping == "identity" else f"{dof.mapping} piola"
            for dof in element.dofs
        ]
        self.entity_dofs = {
            face_of([cell.vertices[v] for v in corners]): element.entity_dofs(dimension, number)
            for dimension in range(case.dim + 1)
            for number, corners in enumerate(cell.sub_entities(dimension))
        }
        self._expressions = [f.as_sympy() for f in element.get_basis_functions()]
        self._tables: dict[tuple[int, ...], SymbolicTable] = {}

    def tabulate(self, order: int, points: Array) -> dict[tuple[int, ...], Array]:
        alphas = multi_indices(self._case.dim, order)
        for alpha in set(alphas) - set(self._tables):
            matrix = sympy.Matrix(self._expressions)
            derivative = matrix.diff(*zip(sympy.symbols("x y z"), alpha, strict=False))
            self._tables[alpha] = SymbolicTable(derivative, self._case.dim)
        return {alpha: self._tables[alpha](points) for alpha in alphas}

    def nodes(self) -> Sequence[Node]:
        try:
            rules = [dof.discrete(self._case.order + 2) for dof in self._element.dofs]
        except NotImplementedError as error:
            raise NotOffered("Symfem has no quadrature rule for these functionals") from error
        return [
            [
                (tuple(map(float, point)), component, float(weight[0]))
                for component, row in enumerate(weights)
                for point, weight in zip(points, row, strict=True)
            ]
            for points, weights in rules
        ]

    def expressions(self) -> Sequence[Any]:
        return self._expressions


class BasixAdapter(Adapter):
    def __init__(self, case: Case):
        import basix

        family = {"S": basix.ElementFamily.serendipity, "DPC": basix.ElementFamily.DPC}
        if case.family not in family or (case.family, case.cell) == ("DPC", "interval"):
            raise NotOffered(f"Basix has no {case.family} on the {case.cell}")
        cell = basix.CellType[case.cell]
        self._index = basix.index
        self._element = basix.create_element(
            family[case.family],
            cell,
            case.degree,
            basix.LagrangeVariant.legendre if case.family == "S" else basix.LagrangeVariant.unset,
            basix.DPCVariant.legendre,
            discontinuous=case.family == "DPC",
        )
        self.dimension = self._element.dim
        name = self._element.map_type.name
        self.mappings = ["affine" if name == "identity" else name] * self.dimension
        self.entity_dofs = {
            face_of(basix.geometry(cell)[corners].tolist()): list(dofs)
            for row, dof_row in zip(basix.topology(cell), self._element.entity_dofs, strict=True)
            for corners, dofs in zip(row, dof_row, strict=True)
        }

    def tabulate(self, order: int, points: Array) -> dict[tuple[int, ...], Array]:
        tables = np.asarray(self._element.tabulate(order, points), dtype=float)
        return {
            alpha: tables[self._index(*alpha)].transpose(1, 2, 0)
            for alpha in multi_indices(points.shape[1], order)
        }

    def nodes(self) -> Sequence[Node]:
        points = list(map(tuple, self._element.points))
        return [
            [(point, 0, weight) for point, weight in zip(points, row, strict=True) if weight]
            for row in self._element.interpolation_matrix
        ]
