"""Trimmed serendipity finite elements, for FIAT and Firedrake."""

from importlib.util import find_spec

from sminus.element import create_element
from sminus.symbolic import symbolic_basis

__all__ = ["create_element", "install", "symbolic_basis"]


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
    adaptations.avoid_misaligned_stores()
    adaptations.interpolate_boundary_numbers()
