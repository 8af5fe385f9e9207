"""The paper's problems. `spec` and `memory` work without Firedrake."""

import os
from importlib.util import find_spec

from sminus_verify.errors import InputError


def require_firedrake(*, slepc: bool = False) -> None:
    """Say what to do if Firedrake is missing, and keep BLAS to one thread a rank if it is not."""
    for module in ("firedrake", "slepc4py")[: 1 + slepc]:
        if find_spec(module) is None:
            raise InputError(
                f"this needs {module}, which is not installed: run `make firedrake` in the sminus "
                "checkout, or install sminus into an environment that has it"
            )
    os.environ.setdefault("OMP_NUM_THREADS", "1")
