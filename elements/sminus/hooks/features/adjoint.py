"""Differentiate with respect to a number that stands for a constant function.

Firedrake sums one rank's coefficients of the adjoint. That derivative is their product with the
coefficients of the function 1, over all ranks.
"""

from collections.abc import Callable, Sequence
from typing import Any

import firedrake as fd
from pyadjoint import AdjFloat


def _along_one(adjoint: Any, space: fd.FunctionSpace) -> float:
    return fd.Function(space).assign(1.0).dat.inner(adjoint.dat)


def _is_real_scalar(value: Any) -> bool:
    is_real = isinstance(value, fd.Function) and value.ufl_element().family() == "Real"
    return is_real and not value.ufl_shape


def boundary_value(
    stock: Callable[..., Any],
    self: Any,
    inputs: Any,
    adj_inputs: Sequence[Any],
    block_variable: Any,
    *rest: Any,
    **keywords: Any,
) -> Any:
    control = block_variable.output
    if not _is_real_scalar(control):
        return stock(self, inputs, adj_inputs, block_variable, *rest, **keywords)
    total = 0.0
    for bc in adj_inputs[0]:
        adjoint = fd.Function(bc.parent_function_space)
        bc.apply(adjoint)
        total += _along_one(adjoint, bc.parent_function_space)
    return fd.Cofunction(control.function_space().dual(), val=total)


def assigned_value(
    stock: Callable[..., Any],
    self: Any,
    inputs: Any,
    adj_inputs: Sequence[Any],
    block_variable: Any,
    *rest: Any,
    **keywords: Any,
) -> Any:
    control, target = block_variable.output, self.get_outputs()[0].output
    is_number = isinstance(control, AdjFloat) or _is_real_scalar(control)
    if self.expr is not None or not is_number:
        return stock(self, inputs, adj_inputs, block_variable, *rest, **keywords)
    total = _along_one(adj_inputs[0], target.function_space())
    if isinstance(control, AdjFloat):
        return total
    return fd.Cofunction(control.function_space().dual(), val=total)
