"""Firedrake's own kernels keep a cell's matrix on the stack, and at high orders overflow it."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from sminus_verify.problems.spec import Run

T = TypeVar("T")
MB = 2**20


def with_enough_stack(run: Run, work: Callable[[], T]) -> T:
    """The kernels of our elements see to their own. The caller waits, so MPI sees one thread."""
    matrix = 8 * run.dofs_on(run.dim, 1) ** 2
    if run.space == "trimmed" or matrix < MB:
        return work()
    with ThreadPoolExecutor(1) as pool:
        before = threading.stack_size((8 * matrix // MB + 256) * MB)
        try:
            call = pool.submit(work)
        finally:
            threading.stack_size(before)
        return call.result()
