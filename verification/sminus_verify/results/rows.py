"""One value of one run. reference/README.md defines the columns."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from sminus_verify.problems.spec import Run

FORMAT = 1
KEY_COLUMNS = ("problem", "domain", "space", "sobolev", "dim", "degree", "cells", "quantity")
COLUMNS = ("format", *KEY_COLUMNS, "value", "provenance", "source")

COUNTS = ("dofs", "nonzeros")
ERRORS = ("error", "flux_error", "error_at_3", "error_at_5")
# These depend on the machine or the solver, and are never compared.
COSTS = ("seconds", "seconds_per_iteration", "iterations")


def is_quantity(name: str) -> bool:
    return name in (*COUNTS, *ERRORS, *COSTS) or bool(re.fullmatch("eigenvalue_[1-9][0-9]*", name))


@dataclass(frozen=True)
class Row:
    run: Run
    quantity: str
    value: Decimal  # a Decimal remembers how many digits were printed
    provenance: str = ""
    source: str = ""
    place: str = field(default="", compare=False)  # the file and line

    @property
    def key(self) -> tuple[Run, str]:
        return self.run, self.quantity

    @property
    def order(self) -> tuple[Run, str]:
        return self.run, re.sub("[0-9]+", lambda digits: digits[0].zfill(6), self.quantity)

    @property
    def rounding(self) -> float:
        """Half a unit of the last digit printed. Counts and zero are exact."""
        if self.quantity in COUNTS or not self.value:
            return 0.0
        return 10.0 ** int(self.value.as_tuple().exponent) / 2
