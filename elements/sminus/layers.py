"""Firedrake lists the nodes of an extruded mesh for its bottom layer alone."""

from typing import Any

import numpy as np


def in_every_layer(nodes: Any, cell_map: Any) -> Any:
    """Rows of a map from the cells, each repeated up its column if the mesh is extruded."""
    if cell_map.offset is None:
        return nodes
    layers = np.arange(cell_map.iterset.layers - 1, dtype=nodes.dtype)[:, None]
    if (ahead := cell_map.offset_quotient) is not None:  # the top of a periodic column is its foot
        layers = (layers + ahead) % len(layers) - ahead % len(layers)
    return (nodes[:, None] + layers * cell_map.offset).reshape(-1, cell_map.arity)
