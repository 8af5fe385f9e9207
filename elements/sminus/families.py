"""The four families, under the names and degrees that UFL gives them."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

MAX_ORDER = 16


@dataclass(frozen=True)
class Family:
    """One slot of the complex S -> SminusCurl -> SminusDiv -> DPC."""

    name: str
    form_degree: Callable[[int], int]  # k, from the dimension of the cell
    mapping: str
    sobolev_space: str
    lowest_degree: int = 1
    aliases: tuple[str, ...] = ()

    @property
    def is_vector(self) -> bool:
        return self.mapping != "affine"

    @property
    def highest_degree(self) -> int:
        return self.lowest_degree + MAX_ORDER - 1

    def order(self, degree: int) -> int:
        """The r of S-_r Lambda^k that a UFL degree stands for."""
        whole = isinstance(degree, Integral) and not isinstance(degree, bool)
        if not whole or not self.lowest_degree <= degree <= self.highest_degree:
            raise ValueError(
                f"the degree of {self.name} must be an integer from {self.lowest_degree} "
                f"to {self.highest_degree}, not {degree!r}"
            )
        return int(degree) + 1 - self.lowest_degree


FAMILIES = (
    Family("S", lambda dim: 0, "affine", "H1"),
    Family("SminusCurl", lambda dim: 1, "covariant piola", "HCurl", aliases=("SminusE",)),
    Family("SminusDiv", lambda dim: dim - 1, "contravariant piola", "HDiv", aliases=("SminusF",)),
    Family("DPC", lambda dim: dim, "affine", "L2", lowest_degree=0),
)


def find_family(name: str) -> Family:
    for family in FAMILIES:
        if name in (family.name, *family.aliases):
            return family
    raise ValueError(f"unknown family {name!r}: use one of {', '.join(f.name for f in FAMILIES)}")
