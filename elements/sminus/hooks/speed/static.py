"""loopy makes a kernel's tables local arrays, which C fills again for every cell."""

from collections.abc import Callable
from typing import Any

import cgen


def declare(stock: Callable[..., Any], self: Any, codegen_state: Any, temp_var: Any) -> Any:
    declaration = stock(self, codegen_state, temp_var)
    is_table = temp_var.read_only and temp_var.initializer is not None
    return cgen.Static(cgen.Const(declaration)) if is_table else declaration
