"""The hooks that only make our kernels quicker."""

from collections.abc import Collection
from typing import Any

from gem.node import traversal

from sminus.hooks.essential.kernels import has_mark
from sminus.hooks.essential.tables import ProductTable
from sminus.hooks.hook import Hook, Wrap


def _has_our_tables(var_reps: Any) -> bool:
    if not isinstance(var_reps, Collection):  # to look into an iterator is to use it up
        return False
    roots = [rep.expression for _, reps in var_reps for rep in reps]
    return any(isinstance(node, ProductTable) for node in traversal(roots))


SPEED = (
    Hook(
        "sum factorisation",
        "speed.factorise",
        "our kernels have dense tables, which is slow at high orders",
        Wrap("tsfc.spectral:flatten", "flatten", "var_reps", _has_our_tables),
        reads=[f"tsfc.spectral:{n}" for n in ("classify", "_delta_inside", "delta_elimination")],
    ),
    Hook(
        "pullbacks",
        "speed.pullback",
        "UFL pulls back the whole gradient for a curl or a divergence, which is slower",
        Wrap(
            "ufl.algorithms.compute_form_data:apply_function_pullbacks", "apply_pullbacks", "expr"
        ),
    ),
    Hook(
        "static tables",
        "speed.static",
        "our kernels copy their tables for every cell, which is slower",
        Wrap(
            "loopy.target.c:CFamilyASTBuilder.get_temporary_var_declarator",
            "declare",
            "codegen_state.kernel",
            has_mark,
        ),
    ),
)
