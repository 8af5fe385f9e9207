"""Which space a family name, a cell and a degree stand for."""

from dataclasses import dataclass
from numbers import Integral

from sminus_verify.definition.forms import Sigma, sigmas
from sminus_verify.errors import InputError

FAMILIES = ("S", "SminusCurl", "SminusDiv", "DPC")
TENSOR_FAMILIES = {2: ("Q", "RTCE", "RTCF", "DQ"), 3: ("Q", "NCE", "NCF", "DQ")}
OLDER_NAMES = {"SminusE": "SminusCurl", "SminusF": "SminusDiv"}
CELLS = {"interval": 1, "quadrilateral": 2, "hexahedron": 3}
MAX_ORDER = {"interval": 16, "quadrilateral": 16, "hexahedron": 13}


def families_on(cell: str) -> tuple[str, ...]:
    return FAMILIES if CELLS[cell] > 1 else ("S", "DPC")


def degrees_of(family: str, cell: str) -> range:
    """The degrees that the checks accept. DPC of degree r - 1 has order r."""
    shift = family == "DPC"
    return range(1 - shift, MAX_ORDER[cell] + 1 - shift)


@dataclass(frozen=True)
class Case:
    """One element, by its UFL name and degree."""

    family: str
    cell: str
    degree: int

    def __post_init__(self) -> None:
        if self.cell not in CELLS:
            raise InputError(f"unknown cell {self.cell!r}: use one of {', '.join(CELLS)}")
        if self.family not in families_on(self.cell):
            names = ", ".join(families_on(self.cell))
            raise InputError(f"no family {self.family!r} on the {self.cell}: use one of {names}")
        allowed = degrees_of(self.family, self.cell)
        if not isinstance(self.degree, Integral) or self.degree not in allowed:
            raise InputError(
                f"{self.family} on the {self.cell} is checked for degrees "
                f"{allowed[0]} to {allowed[-1]}, not {self.degree!r}"
            )

    def __str__(self) -> str:
        return f"{self.family}-{self.cell}-{self.degree}"

    @property
    def dim(self) -> int:
        return CELLS[self.cell]

    @property
    def order(self) -> int:
        return self.degree + (self.family == "DPC")

    @property
    def form_degree(self) -> int:
        return {"S": 0, "SminusCurl": 1, "SminusDiv": self.dim - 1, "DPC": self.dim}[self.family]

    @property
    def proxy(self) -> list[tuple[Sigma, int]]:
        """The differentials and the sign that each component of the field stands for."""
        differentials = sigmas(self.dim, self.form_degree)
        if self.family == "SminusDiv":
            return [(sigma, (-1) ** axis) for axis, sigma in enumerate(reversed(differentials))]
        return [(sigma, 1) for sigma in differentials]

    def neighbour(self, step: int) -> "Case | None":
        """The element of the same order, `step` form degrees further along the complex."""
        for family in families_on(self.cell):
            other = Case(family, self.cell, self.order - (family == "DPC"))
            if other.form_degree == self.form_degree + step:
                return other
        return None
