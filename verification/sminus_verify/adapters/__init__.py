"""Element libraries behind the one small interface that the checks know."""

import importlib
import sys
from collections.abc import Callable
from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sminus_verify.adapters.fiat import FiatAdapter, builtin_element
from sminus_verify.adapters.interface import Adapter
from sminus_verify.adapters.others import BasixAdapter, SymfemAdapter
from sminus_verify.definition.families import Case
from sminus_verify.errors import InputError

Factory = Callable[[str, str, int], Any]
Builder = Callable[[Case], Adapter]

LIBRARIES = ("sminus", "fiat", "symfem", "basix")


def resolve(implementation: str | Factory) -> tuple[str, Builder]:
    """The name for `--impl`, and what builds the elements."""
    if callable(implementation):
        name = getattr(implementation, "__qualname__", "CALLABLE")
        return f"{implementation.__module__}:{name}", _fiat_style(implementation)
    match implementation:
        case "sminus":
            create, exact = _load("sminus:create_element"), _load("sminus:symbolic_basis")
            return implementation, _fiat_style(create, exact)
        case "fiat":
            return implementation, _fiat_style(builtin_element)
        case "symfem":
            return implementation, _optional("symfem", "symfem", SymfemAdapter)
        case "basix":
            return implementation, _optional("basix", "fenics-basix", BasixAdapter)
    return implementation, _fiat_style(_load(implementation))


def _fiat_style(create: Factory, exact: Factory | None = None) -> Builder:
    def build(case: Case) -> Adapter:
        arguments = (case.family, case.cell, case.degree)
        if exact is None:
            return FiatAdapter(create(*arguments))
        return FiatAdapter(create(*arguments), lambda: [f.expression for f in exact(*arguments)])

    return build


def _optional(module: str, distribution: str, builder: Builder) -> Builder:
    if find_spec(module) is None:
        raise InputError(f"{module} is not installed: run `pip install {distribution}`")
    return builder


def _load(path: str) -> Factory:
    module, _, attribute = path.partition(":")
    if not module or not attribute:
        raise InputError(
            f"unknown implementation {path!r}: use {', '.join(LIBRARIES)} or MODULE:CALLABLE"
        )
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found: Any = reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:
        raise InputError(f"cannot load {path!r}: {type(error).__name__}: {error}") from error
    if not callable(found):
        raise InputError(f"{path!r} must be a callable that takes (family, cell, degree)")
    return found
