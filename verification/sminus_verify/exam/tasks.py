"""The tasks of the exam. A task's name says all that there is to know of it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from math import pi
from numbers import Integral
from typing import Any

import numpy as np

from sminus_verify.definition.complexes import COMPLEXES
from sminus_verify.definition.families import CELLS, Case
from sminus_verify.errors import InputError
from sminus_verify.exam import meshes
from sminus_verify.problems.spec import SOBOLEV, Run, make_run

# Each adds one thing to the one before: d, a boundary condition, an eigenvalue.
PROBLEMS = ("projection", "natural", "essential", "cavity")
ORDERS, TRILINEAR_ORDERS = range(1, 7), range(1, 5)
AMPLITUDES = (3, -1, 2)  # a field with these has both a curl and a divergence


@dataclass(frozen=True)
class Task:
    complex: str
    dim: int
    space: str
    order: int
    mesh: str
    problem: str

    def __str__(self) -> str:
        parts = self.complex, f"{self.dim}d", self.space, f"r{self.order}", self.mesh, self.problem
        return "-".join(parts).lower()

    @property
    def is_set(self) -> bool:
        posed = {"H1": PROBLEMS[:3], "Hcurl": PROBLEMS, "Hdiv": PROBLEMS[:3], "L2": PROBLEMS[:1]}
        if self.mesh == "trilinear" and (self.space == "L2" or self.order not in TRILINEAR_ORDERS):
            return False  # libraries map L2 in two ways, which differ only on such cells
        return self.problem in posed[self.space] and self.order in ORDERS

    @property
    def run(self) -> Run:
        return make_run("projection", self.complex, self.dim, self.order, meshes.CELLS, self.space)

    @property
    def case(self) -> Case:
        family, degree = self.run.element(self.space)
        return Case(family, list(CELLS)[self.dim - 1], degree, self.complex)

    @property
    def has_walls(self) -> bool:
        return self.problem in ("essential", "cavity")

    def amplitudes(self, numbers: Any) -> tuple[Any, Any]:
        """Of the solution u and of the load u + d* d u, given the wave numbers."""
        is_vector = self.space in ("Hcurl", "Hdiv")
        a = np.array(AMPLITUDES[: self.dim] if is_vector else [1], dtype=object)
        if self.problem == "projection":
            return a, a
        if not is_vector:
            return a, a + a * (numbers @ numbers)
        along = numbers * (numbers @ a)
        return a, a + (along if self.space == "Hdiv" else a * (numbers @ numbers) - along)

    def row(self) -> dict[str, Any]:
        """The line of tasks.csv."""
        case, sides = self.case, np.array(meshes.sides(self.mesh, self.dim))
        row: dict[str, Any] = {"task": str(self), "mesh": f"{self.mesh}-{self.dim}d"}
        row |= {"dim": self.dim, "complex": self.complex, "space": self.space, "order": self.order}
        row |= {"family": case.family, "degree": case.degree, "dofs": self.run.dofs}
        row |= {"problem": self.problem, "quadrature_degree": 2 * self.order + 9, "shift": ""}
        row |= {f"{name}_{i}": "" for name in "uf" for i in (1, 2, 3)}
        if self.problem == "cavity":
            lowest = sum(sorted((pi / sides) ** 2)[: self.dim - 1])
            return row | {"shift": round(0.9 * float(lowest), 2)}
        for name, amplitudes in zip("uf", self.amplitudes(pi / sides), strict=True):
            row |= {f"{name}_{i}": text for i, text in enumerate(self._field(amplitudes), 1)}
        return row

    def _field(self, amplitudes: Any) -> list[str]:
        """A form with walls has a cosine along its differentials, and a sine along other axes."""
        axes = meshes.rotation(self.mesh, self.dim)
        phases = [
            _sum(zip(column * pi / side, "xyz", strict=False))
            for column, side in zip(axes.T, meshes.sides(self.mesh, self.dim), strict=True)
        ]
        products = [
            "*".join(
                f"{'cos' if (axis in sigma) == self.has_walls else 'sin'}({phase})"
                for axis, phase in enumerate(phases)
            )
            for sigma, _ in self.case.proxy
        ]
        mixing = axes if len(products) > 1 else np.eye(1)
        return [f"({_sum(zip(line * amplitudes, products, strict=True))})" for line in mixing]


def _sum(terms: Iterable[tuple[float, str]]) -> str:
    return "+".join(f"{c:.16g}*{text}" for c, text in terms if c).replace("+-", "-")


def tasks_of(complexes: Iterable[str], orders: Iterable[int], dims: Iterable[int]) -> list[Task]:
    chosen = [list(dict.fromkeys(each)) for each in (complexes, dims, orders)]
    limits: dict[str, Any] = {"complex": list(COMPLEXES), "dimension": [2, 3], "order": ORDERS}
    for given, (what, allowed) in zip(chosen, limits.items(), strict=True):
        for value in given or [None]:
            if value not in allowed or not isinstance(value, str | Integral):
                listed = ", ".join(map(str, allowed))
                raise InputError(f"the {what} must be one of {listed}, not {value!r}")
    every = product(*chosen[:2], SOBOLEV, chosen[2], meshes.MESHES, PROBLEMS)
    return [task for parts in every if (task := Task(*parts)).is_set]  # type: ignore[arg-type]


_NAME = re.compile(
    f"({'|'.join(COMPLEXES)})-([23])d-({'|'.join(SOBOLEV).lower()})-r([0-9])-"
    f"({'|'.join(meshes.MESHES)})-({'|'.join(PROBLEMS)})"
)


def task_named(name: str) -> Task:
    if match := _NAME.fullmatch(name.strip().lower()):
        complex, dim, space, order, mesh, problem = match.groups()
        if (task := Task(complex, int(dim), space.capitalize(), int(order), mesh, problem)).is_set:
            return task
    raise InputError(f"there is no task {name[:80]!r}: use the names in the column `task`")
