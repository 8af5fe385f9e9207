"""Run the last two axes of a 3D grid of points as one loop, which is long enough to vectorise."""

import gem
import numpy as np
from gem.node import Memoizer, reuse_if_untouched

from sminus.hooks.speed.gather import Gather, Unflat


class Plane:
    """Rewrites expressions in `row` and `column` as expressions in `index`."""

    def __init__(self, row: gem.Index, column: gem.Index):
        self.index = gem.Index(extent=row.extent * column.extent)
        self._targets = {
            q: Unflat(self.index, column.extent, a) for a, q in enumerate((row, column))
        }
        self._values = dict(
            zip((row, column), np.divmod(np.arange(self.index.extent), column.extent), strict=True)
        )
        self.rewrite = Memoizer(self._rewrite)

    def _rewrite(self, node: gem.Node, recurse: Memoizer) -> gem.Node:
        if not self._targets.keys() & node.free_indices:
            return node
        if isinstance(node, Gather):
            targets = {i: self._targets.get(j, j) for i, j in node.targets}
            return Gather(node.children[0], targets, node.loops)
        if type(node) is gem.Indexed and isinstance(node.children[0], gem.Literal):
            table, indices = node.children[0].array, node.multiindex
            if len(indices) == 1 or (
                len(self._targets.keys() & indices) == 1
                and all(isinstance(i, gem.Index) for i in indices)
            ):
                for axis, q in enumerate(indices):
                    if q in self._values:
                        spread = gem.Literal(table.take(self._values[q], axis))
                        return gem.Indexed(
                            spread, (*indices[:axis], self.index, *indices[axis + 1 :])
                        )
        if isinstance(node, gem.IndexSum) and any(
            isinstance(f, Gather) for f in node.children[0].children
        ):
            return gem.IndexSum(recurse(node.children[0]), node.multiindex)
        if isinstance(node, gem.IndexSum | gem.Indexed | gem.FlexiblyIndexed | gem.Delta):
            # Someone else's factorisation: leave its loops alone, and read the result.
            return Gather(node, self._targets)
        return reuse_if_untouched(node, recurse)
