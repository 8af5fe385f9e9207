"""Trimmed serendipity finite elements, for FIAT and Firedrake."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from sminus.element import create_element
from sminus.symbolic import symbolic_basis

if TYPE_CHECKING:
    from sminus.meshes import MeshReport

__all__ = ["check_mesh", "create_element", "install", "symbolic_basis"]


def install() -> None:
    """Make "S", "SminusCurl", "SminusDiv" and "DPC" mean these elements in Firedrake.

    This lasts for the process and changes no file. A second call does nothing. Firedrake's own
    elements stay available as "S_builtin", "SminusCurl_builtin" and so on.
    """
    if find_spec("firedrake") is None:
        raise ModuleNotFoundError(
            "Firedrake is not installed: run `make firedrake` in the sminus checkout, "
            "or install sminus into an environment that has it",
            name="firedrake",
        )
    from sminus import adaptations, registry

    registry.register()
    adaptations.avoid_512_bit_vectors()
    adaptations.interpolate_boundary_numbers()


def check_mesh(mesh: Any) -> "MeshReport":
    """Whether the elements work on a Firedrake mesh, and whether they keep their order there.

    The report has `supported`, `full_order`, `cells`, `distorted_cells` and `distortion`, and
    prints as a sentence. The call is collective.
    """
    from sminus.meshes import inspect

    return inspect(mesh)
