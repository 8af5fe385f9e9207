"""A GEM node that reads a stored intermediate result at other indices."""

from collections.abc import Mapping, Sequence
from typing import Any

import gem
from gem.flop_count import flops
from gem.gem import unique
from gem.node import reuse_if_untouched_arg
from gem.optimise import replace_indices
from tsfc.loopy import _expression, expression


class Gather(gem.Indexed):
    """`value` with each key of `targets` replaced by its target.

    GEM carries out such a substitution by inlining, which would recompute the value for every
    target and undo the factorisation. This node has it computed once, in the loop nest `loops`
    (outermost first), and then read. It can enter an expression only after GEM's own rewriting.
    """

    __slots__ = ("loops", "targets")
    __back__ = ("targets", "loops")

    def __new__(
        cls,
        value: gem.Node,
        targets: Mapping[gem.Index, Any] | Sequence[tuple[gem.Index, Any]],
        loops: Sequence[gem.Index] = (),
    ) -> "Gather":
        self = object.__new__(cls)
        self.targets = tuple((i, j) for i, j in dict(targets).items() if i in value.free_indices)
        self.loops = tuple(loops)
        self.children = (value,)
        self.multiindex = tuple(j for _, j in self.targets)
        lookups = [j.expression for j in self.multiindex if isinstance(j, gem.VariableIndex)]
        # The second reference to the value keeps the scheduler from inlining it.
        self.indirect_children = (value, *lookups)
        kept = set(value.free_indices) - set(dict(self.targets))
        self.free_indices = unique([*kept, *gem.Indexed.index_ordering(self)])
        return self

    def index_ordering(self) -> tuple[gem.Index, ...]:
        # GEM nests loops in the order in which it first meets their indices.
        return (*super().index_ordering(), *self.loops)


replace_indices.register(Gather)(reuse_if_untouched_arg)


@flops.register(Gather)
def _no_flops(node: Gather, temporaries: Any) -> int:
    return 0


@_expression.register(Gather)
def _read(node: Gather, context: Any) -> Any:
    outer = context.active_indices
    targets = context.fetch_multiindex(node.multiindex)
    context.active_indices = outer | dict(zip(dict(node.targets), targets, strict=True))
    try:
        return expression(node.children[0], context)
    finally:
        context.active_indices = outer
