"""From what `--impl` names to the adapter of each element."""

import importlib
import os
import re
import shlex
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial, reduce
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from sminus_verify.adapters import basix, fiat, symfem, values_file
from sminus_verify.adapters.defined import DefinedElement
from sminus_verify.adapters.interface import Adapter, NotOffered
from sminus_verify.definition.families import FAMILIES, OUR_TENSOR_FAMILIES, Case
from sminus_verify.errors import InputError

Factory = Callable[[str, str, int], Any]


class Source(NamedTuple):
    name: str  # for `--impl`
    build: Callable[[Case], Adapter]
    cases: list[Case] | None = None  # if it has only some, as a file does
    command: str | None = "sminus"  # with which `--impl` finds it, if any does


@dataclass(frozen=True)
class Library:
    """Other releases count degrees or describe nodes in other ways, which would look like faults.

    :param understood: the first release that the adapter knows, and the first that it does not.
    """

    build: Callable[[Case, str], Adapter]
    variants: Collection[str] = ()
    distribution: str = ""
    understood: tuple[str, str] = ("0", "9999")


def _ours(case: Case, variant: str) -> Adapter:
    family = OUR_TENSOR_FAMILIES[case.slot] if case.complex == "tensor" else case.family
    if family not in (*FAMILIES, *OUR_TENSOR_FAMILIES):
        raise NotOffered(f"sminus has no {family}")
    arguments, has_fiat = (family, case.cell, case.degree), find_spec("FIAT") is not None
    if family == "DQ":  # the complex ends in the library's own
        return LIBRARIES["fiat" if has_fiat else "basix"].build(case, "")
    if not has_fiat:  # as beside DOLFINx
        return basix.BasixAdapter(_load("sminus:basix_element")(*arguments))
    element, exact = _load("sminus:create_element")(*arguments), _load("sminus:symbolic_basis")
    return fiat.FiatAdapter(element, lambda: [f.expression for f in exact(*arguments)])


LIBRARIES = {
    "sminus": Library(_ours),
    "fiat": Library(fiat.builtin, fiat.VARIANTS, "firedrake-fiat", ("2026.10", "9999")),
    "symfem": Library(symfem.SymfemAdapter, symfem.VARIANTS, "symfem", ("2025.12", "2026")),
    "basix": Library(
        lambda case, variant: basix.BasixAdapter(basix.create(case, variant)),
        basix.VARIANTS,
        "fenics-basix",
        ("0.9", "0.12"),
    ),
    "definition": Library(lambda case, variant: DefinedElement(case)),
}


def resolve(implementation: str | os.PathLike[str] | Factory, variant: str = "") -> Source:
    library = LIBRARIES.get(implementation) if isinstance(implementation, str) else None
    if variant and variant not in (variants := library.variants if library else ()):
        choices = (
            f"use one of {', '.join(variants)}" if variants else "this implementation has none"
        )
        raise InputError(f"unknown variant {variant!r}: {choices}")
    if callable(implementation):
        name, command = _importable(implementation)
        return Source(name, partial(_adapt, implementation), None, command)
    name = os.fspath(implementation)
    if library:
        _check_release(library)
        return Source(name, lambda case: library.build(case, variant))
    if os.path.exists(name) or not re.fullmatch(r"\w*|[\w.]*:[\w.]*", name):
        elements = values_file.read(Path(name))
        return Source(name, partial(values_file.find, elements), list(elements))
    return Source(name, partial(_adapt, _load(name)))


def _importable(create: Any) -> tuple[str, str | None]:
    """A callable's name, and the command that can import it by that name from any folder."""
    module = sys.modules.get(getattr(create, "__module__", ""))
    name, file = getattr(create, "__qualname__", "create"), getattr(module, "__file__", None)
    member = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), module)
    if module is None or not file or member != create:
        return name, None
    path = Path(file).resolve().with_suffix("")
    path = path.parent if path.name == "__init__" else path
    dotted = path.name if module.__name__ == "__main__" else module.__name__
    root = path.parents[min(dotted.count("."), len(path.parents) - 1)]
    if not re.fullmatch(r"[\w.]+", dotted) or path != root.joinpath(*dotted.split(".")):
        return name, None
    is_installed = root.is_relative_to(Path(sys.prefix).resolve())
    return f"{dotted}:{name}", f"PYTHONPATH={shlex.quote(str(root))} " * (
        not is_installed
    ) + "sminus"


def _adapt(create: Factory, case: Case) -> Adapter:
    element = create(case.family, case.cell, case.degree)
    if element is None:
        raise NotOffered(f"the implementation has no {case.family}")
    if isinstance(element, Adapter):
        return element
    if hasattr(getattr(element, "basix_element", element), "interpolation_matrix"):
        return basix.BasixAdapter(element)
    return fiat.FiatAdapter(element)


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", release)]


def _check_release(library: Library) -> None:
    if not (name := library.distribution):
        return
    first, beyond = library.understood
    wanted = f"pip install '{name}>={first},<{beyond}'".replace(",<9999", "")
    try:
        installed = version(name)
    except PackageNotFoundError:
        raise InputError(f"{name} is not installed: run `{wanted}`") from None
    if not _numbers(first) <= _numbers(installed) < _numbers(beyond):
        raise InputError(f"the verifier does not understand {name} {installed}: run `{wanted}`")


def _load(path: str) -> Factory:
    module, _, attribute = path.partition(":")
    if not module or not attribute:
        raise InputError(
            f"unknown implementation {path!r}: use {', '.join(LIBRARIES)}, a file of values or "
            "MODULE:CALLABLE"
        )
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        member: Any = reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:
        raise InputError(f"cannot load {path!r}: {type(error).__name__}: {error}") from error
    if not callable(member):
        raise InputError(f"{path!r} must be a callable that takes (family, cell, degree)")
    return member
