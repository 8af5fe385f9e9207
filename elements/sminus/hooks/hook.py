"""One change to Firedrake, in memory, and the check that Firedrake has what it needs.

A name of Firedrake's is written "module:attribute.attribute".
"""

import dis
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from inspect import Parameter, getattr_static, isfunction, signature, unwrap
from pkgutil import resolve_name
from typing import Any

from sminus.hooks.gate import Test, gated, ours

_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


@dataclass(frozen=True)
class Wrap:
    """Where `when` holds for the arguments `where`, `call` runs in place of `name`.

    It is given the stock function, and then the arguments. The parameters that it names must be
    the first ones of the stock function.
    """

    name: str
    call: str
    where: str
    when: Test = ours


@dataclass(frozen=True)
class Door:
    """A way into a feature. It is touched only if the feature's hook lacks something."""

    name: str
    where: str
    when: Test = ours


class Hook:
    """All of its wraps are applied, or none.

    :param module: ours, with the calls. It is imported late, so that it can fail alone.
    :param reason: what goes wrong without the hook.
    :param reads: the private names that the hook relies on, and does not wrap.
    """

    def __init__(
        self, name: str, module: str, reason: str, *parts: Wrap | Door, reads: Iterable[str] = ()
    ):
        self.name, self.module, self.reason, self.reads = name, module, reason, tuple(reads)
        self.wraps = [part for part in parts if isinstance(part, Wrap)]
        self.doors = [part for part in parts if isinstance(part, Door)]

    def fault(self) -> str | None:
        """Why the hook cannot be applied."""
        for name in (*(wrap.name for wrap in self.wraps), *self.reads):
            if not exists(name):
                return f"there is no {name}"
        for wrap in self.wraps:
            try:
                stock, call = _function(wrap.name), self._call(wrap)
                if not _fits(call, stock):
                    return f"{wrap.name} now takes {signature(stock)}"
            except Exception as error:  # another release can fail in any way as it is imported
                return str(error).partition("\n")[0]
        return None

    def _call(self, wrap: Wrap) -> Any:
        return resolve_name(f"{__package__}.{self.module}:{wrap.call}")

    def apply(self) -> None:
        for wrap in self.wraps:
            _replace(wrap.name, self._call(wrap), wrap.where.split(), wrap.when)

    def shut(self, message: str) -> None:
        """Make each door that Firedrake still has refuse our elements."""

        def refuse(*arguments: Any, **keywords: Any) -> None:
            raise NotImplementedError(message)

        for door in self.doors:
            if exists(door.name):
                paths, known = door.where.split(), signature(_function(door.name)).parameters
                if all(path.partition(".")[0] in known for path in paths):
                    _replace(door.name, refuse, paths, door.when)
                else:
                    _replace(door.name, refuse, (), ours)


def locate(name: str) -> tuple[Any, str]:
    """The module or class that holds a name, and its attribute."""
    module, _, path = name.partition(":")
    parents, _, attribute = path.rpartition(".")
    return resolve_name(f"{module}:{parents}"), attribute


def exists(name: str) -> bool:
    """An attribute of instances counts if a method of the class sets it."""
    try:
        owner, attribute = locate(name)
    except (ImportError, AttributeError):
        return False
    methods = (m for base in getattr(owner, "__mro__", ()) for m in vars(base).values())
    return hasattr(owner, attribute) or any(
        (step.opname, step.argval) == ("STORE_ATTR", attribute)
        for method in filter(isfunction, map(unwrap, methods))
        for step in dis.get_instructions(method)
    )


def _function(name: str) -> Any:
    found = getattr_static(*locate(name))
    return found.fget if isinstance(found, property) else getattr(found, "__func__", found)


def _fits(call: Callable[..., Any], stock: Callable[..., Any]) -> bool:
    mine, theirs = (list(signature(each).parameters.values()) for each in (call, stock))
    named = [p.name for p in mine[1:] if p.kind not in _VARIADIC]
    passes_the_rest = len(named) < len(mine) - 1
    return named == [p.name for p in theirs][: len(named) if passes_the_rest else None]


def _replace(name: str, call: Callable[..., Any], where: Sequence[str], when: Test) -> None:
    owner, attribute = locate(name)
    found, gate = getattr_static(owner, attribute), gated(_function(name), call, where, when)
    if isinstance(found, property):
        gate = found.getter(gate)
    elif isinstance(found, classmethod | staticmethod):
        gate = type(found)(gate)
    setattr(owner, attribute, gate)
