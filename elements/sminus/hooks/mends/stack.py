"""Give our kernels the stack that they need. A cell's matrix and all temporaries live there."""

import resource
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import prod
from numbers import Integral
from typing import Any

import numpy as np
from firedrake.utils import ScalarType

from sminus.hooks.essential.kernels import kernels_in

MB = 2**20


def compile_kernel(stock: Callable[..., Any], kernel: Any, comm: Any) -> Callable[..., Any]:
    function, local = stock(kernel, comm), kernel.local_kernel
    if not hasattr(local, "sminus_stack"):
        local.sminus_stack = _needed(local.code)
    if local.sminus_stack <= _available():
        return function
    return partial(_on_own_stack, local.sminus_stack, function)


def _needed(code: Any) -> int:
    """An upper bound in bytes: every array at once, and as much again for copies and calls."""
    arrays = [
        array
        for kernel in kernels_in(code)
        for array in (*kernel.args, *kernel.temporary_variables.values())
        if isinstance(getattr(array, "shape", None), tuple)
        and getattr(array, "initializer", None) is None
    ]
    numbers = sum(prod(n for n in array.shape if isinstance(n, Integral)) for array in arrays)
    return 2 * np.dtype(ScalarType).itemsize * int(numbers)


def _available() -> float:
    if threading.current_thread() is not threading.main_thread():
        return 2**15  # the least that Python allows. To ask it for the size would reset that.
    limit, _ = resource.getrlimit(resource.RLIMIT_STACK)
    return float("inf") if limit == resource.RLIM_INFINITY else limit


def _on_own_stack(size: int, function: Callable[..., Any], *arguments: Any) -> Any:
    """The caller waits, so PETSc still sees one thread at a time."""
    megabytes = size // MB + 8
    with ThreadPoolExecutor(1) as pool:
        before = threading.stack_size(megabytes * MB)
        try:
            call = pool.submit(function, *arguments)
        except RuntimeError as error:
            raise MemoryError(
                f"one cell of this kernel needs {megabytes:,} MB of stack, which the system "
                "refused: lower the degree, or go matrix-free"
            ) from error
        finally:
            threading.stack_size(before)
        return call.result()
