"""The nodes of Firedrake's Lagrange spaces."""

from typing import Any

import numpy as np

from sminus.polynomials import Array


def reference_nodes(space: Any) -> Array:
    """Where each node of a cell lies in the unit square or cube, in the order of its map."""
    element = space.finat_element
    return np.asarray(getattr(element, "base_element", element).dual_basis[1].points)
