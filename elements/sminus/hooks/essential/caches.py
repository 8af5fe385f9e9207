"""Firedrake keeps kernels on disk: put the version of our code in the keys of ours."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any


@cache
def fingerprint() -> str:
    """A digest of the source that may shape a kernel, so that no correction can be forgotten."""
    hooks = Path(__file__).parents[1]
    files = [*hooks.parent.glob("*.py"), *hooks.rglob("*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:16]


def element_signature(stock: Callable[[Any], str], self: Any) -> str:
    return f"{stock(self)} {fingerprint()}"


def mesh_signature(stock: Callable[..., Any], self: Any, renumbering: Any) -> Any:
    return (*stock(self, renumbering), fingerprint())


def compile_expression(stock: Callable[..., Any], comm: Any, *args: Any, **kwargs: Any) -> Any:
    """The target of an interpolation is not in the signature."""
    kwargs["parameters"] = {**kwargs["parameters"], "sminus": fingerprint()}
    return stock(comm, *args, **kwargs)
