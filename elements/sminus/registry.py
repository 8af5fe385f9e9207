"""Make the family names of the paper mean our elements in UFL, and so in Firedrake."""

import gc
from functools import partial
from typing import Any

import ufl.sobolevspace
from FIAT.reference_element import Cell
from finat.element_factory import supported_elements
from finat.ufl import FiniteElement, elementlist

from sminus.compiler import factorise, pullback
from sminus.compiler.element import TrimmedElement
from sminus.compiler.trace import TraceElement
from sminus.cube import CELL_NAMES
from sminus.element import create_element
from sminus.families import FAMILIES, Family, find_family

# Kernels are cached on disk, and checkpoints are stored, under the family name. So any change to
# the basis, its order or its nodes needs a new version, and the old names must stay registered.
BASIS_VERSION = 1
TRACE = f"SminusTrace_v{BASIS_VERSION}"


class _BuiltinName(str):
    """The family of an element that was made before `install`, and stays the built-in one."""

    __slots__ = ()


def ufl_name(family: Family) -> str:
    return f"{family.name}_v{BASIS_VERSION}"


def register() -> None:
    if TRACE in elementlist.ufl_elements:
        return
    names = {name: family for family in FAMILIES for name in (family.name, *family.aliases)}
    # `reconstruct` looks the family up again, which would change a live space under its owner.
    for element in gc.get_objects():
        if type(element) is FiniteElement and getattr(element, "_family", None) in names:
            element._family = _BuiltinName(element._family)

    for family in FAMILIES:
        _add(
            ufl_name(family),
            partial(_create, family.name),
            int(family.is_vector),
            getattr(ufl.sobolevspace, family.sobolev_space),
            elementlist.ufl_elements[family.name][4],
            (family.lowest_degree, family.highest_degree),
            CELL_NAMES[family.is_vector :],
        )
    for name in names:
        _add(_builtin_name(name), supported_elements[name], *elementlist.ufl_elements[name][2:])
        elementlist.register_alias(name, _resolve)

    _add(TRACE, TraceElement, 0, ufl.sobolevspace.L2, "identity", (0, None), CELL_NAMES[1:])
    elementlist.register_alias("SminusTrace", lambda name, dim, degree, _: (TRACE, degree))
    factorise.enable()
    pullback.enable(lambda element: is_ours(getattr(element, "_element", element)))  # or broken


def _add(name: str, constructor: Any, *description: Any) -> None:
    elementlist.register_element(name, None, *description)
    supported_elements[name] = constructor


def _builtin_name(name: str) -> str:
    return f"{name}_builtin"


def _resolve(name: str, dim: int, degree: int, form_degree: int | None) -> tuple[str, int]:
    if isinstance(name, _BuiltinName):
        return _builtin_name(name), degree
    family = find_family(name)
    if degree is not None:
        family.order(degree)
    return ufl_name(family), degree


def _create(family: str, cell: Cell, degree: int, **options: Any) -> TrimmedElement:
    if options:
        raise ValueError(f"{family} has one basis and takes no {' or '.join(options)}")
    return TrimmedElement(create_element(family, cell, degree))


def is_ours(element: Any) -> bool:
    """Whether a UFL element is one of ours, or a vector or tensor of one."""
    return element.family() in {TRACE, *map(ufl_name, FAMILIES)}
