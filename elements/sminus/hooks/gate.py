"""The one place that decides between Firedrake's function and ours."""

from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from inspect import signature
from typing import Any

import ufl
from firedrake import dmhooks
from firedrake.petsc import PETSc
from ufl.algorithms import extract_type

from sminus.ours import is_ours

Test = Callable[..., bool]


def gated(stock: Any, call: Callable[..., Any], where: Sequence[str], when: Test) -> Any:
    """`stock`, unless `when` holds for what is at the paths `where`. Then `call(stock, ...)`.

    A path starts at a parameter of `stock`, as in "self.mesh()". With none, it is all arguments.
    """
    bind = signature(stock).bind

    def is_open(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
        try:
            if not where:
                return when(*arguments, *keywords.values())
            given = bind(*arguments, **keywords).arguments
            return when(*(_follow(path, given) for path in where))
        except Exception:  # no call that we know, so it is Firedrake's to answer or to refuse
            return False

    @wraps(stock)
    def gate(*arguments: Any, **keywords: Any) -> Any:
        if is_open(arguments, keywords):
            return call(stock, *arguments, **keywords)
        return stock(*arguments, **keywords)

    return gate


def _follow(path: str, given: dict[str, Any]) -> Any:
    parameter, *steps = path.split(".")
    found: Any = given.get(parameter)
    for step in steps:
        found = getattr(found, step.removesuffix("()"))
        found = found() if step.endswith("()") else found
    return found


def elements_in(thing: Any) -> Iterator[Any]:
    """The UFL elements of a space, function, form or preconditioner, or a mesh's coordinates."""
    if isinstance(thing, ufl.AbstractFiniteElement):
        yield thing
    elif isinstance(thing, tuple | list):
        for part in thing:
            yield from elements_in(part)
    elif isinstance(thing, ufl.AbstractDomain):
        yield from (mesh.ufl_coordinate_element() for mesh in thing.meshes)
    elif isinstance(thing, ufl.Interpolate):
        yield from elements_in(thing.argument_slots())
    elif hasattr(thing, "ufl_element"):
        yield thing.ufl_element()
    elif isinstance(thing, ufl.classes.Expr | ufl.Form):
        yield from elements_in([*extract_type(thing, ufl.classes.FormArgument)])
    elif isinstance(thing, ufl.BaseForm):
        yield from elements_in(thing.arguments())
    elif isinstance(thing, PETSc.PC):
        yield from elements_in(dmhooks.get_function_space(thing.getDM()))


def among(test: Callable[[Any], bool]) -> Test:
    """Whether `test` holds for an element in any of some things."""
    return lambda *things: any(map(test, elements_in(things)))


ours = among(is_ours)
