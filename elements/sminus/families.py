"""The families, under the names and degrees that they have in UFL."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral

from sminus.basis import Complex, tensor, trimmed

MAX_ORDER = 16


@dataclass(frozen=True)
class Family:
    """One slot of the complex S -> SminusCurl -> SminusDiv -> DPC, or of the tensor complex."""

    name: str
    form_degree: Callable[[int], int]  # k, from the dimension of the cell
    mapping: str
    sobolev_space: str
    lowest_degree: int = 1
    aliases: tuple[str, ...] = ()
    complex: Complex = trimmed

    @property
    def is_vector(self) -> bool:
        return self.mapping != "affine"

    @property
    def highest_degree(self) -> int:
        return self.lowest_degree + MAX_ORDER - 1

    def order(self, degree: int) -> int:
        """The order r that a UFL degree stands for."""
        whole = isinstance(degree, Integral) and not isinstance(degree, bool)
        if not whole or not self.lowest_degree <= degree <= self.highest_degree:
            raise ValueError(
                f"the degree of {self.name} must be an integer from {self.lowest_degree} "
                f"to {self.highest_degree}, not {degree!r}"
            )
        return int(degree) + 1 - self.lowest_degree


TRIMMED = (
    Family("S", lambda dim: 0, "affine", "H1"),
    Family("SminusCurl", lambda dim: 1, "covariant piola", "HCurl", aliases=("SminusE",)),
    Family("SminusDiv", lambda dim: dim - 1, "contravariant piola", "HDiv", aliases=("SminusF",)),
    Family("DPC", lambda dim: dim, "affine", "L2", lowest_degree=0),
)
# Its last slot is DQ, which Firedrake and Basix have on every cell.
TENSOR = tuple(
    replace(family, name=name, aliases=(), complex=tensor)
    for family, name in zip(TRIMMED, ("Qminus", "QminusCurl", "QminusDiv"), strict=False)
)
FAMILIES = TRIMMED + TENSOR


def find_family(name: str) -> Family:
    for family in FAMILIES:
        if name in (family.name, *family.aliases):
            return family
    raise ValueError(f"unknown family {name!r}: use one of {', '.join(f.name for f in FAMILIES)}")
