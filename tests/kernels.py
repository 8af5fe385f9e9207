"""Compile kernels quickly, for tests that run each of them on a few cells."""

from contextlib import contextmanager

import firedrake as fd


@contextmanager
def unoptimised_kernels():
    options = fd.parameters["pyop2_options"]
    flags = options["cflags"]
    options["cflags"] = f"{flags} -O0"
    try:
        yield
    finally:
        options["cflags"] = flags
