"""`HiptmairPC` has a fixed table of the family before each one in its complex."""

from collections.abc import Callable
from typing import Any

from finat.ufl import FiniteElement

from sminus.ours import CURRENT


def curl_space(stock: Callable[[Any], Any], ele: Any) -> Any:
    if type(ele) is FiniteElement and ele.family() == CURRENT["SminusDiv"]:
        return ele.reconstruct(family="SminusCurl")
    return stock(ele)
