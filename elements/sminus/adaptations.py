"""Two places where Firedrake's defaults would crash on our kernels or misread our coefficients."""

from numbers import Number
from pathlib import Path
from typing import Any

import firedrake as fd

from sminus.registry import is_ours

NO_VECTOR_EPILOGUES = "--param=vect-epilogues-nomask=0"


def avoid_misaligned_stores() -> None:
    """With AVX-512, GCC 12 can finish a loop with aligned stores to an array it never aligned.

    Our long inner loops meet that (a 6 x 6 plane of points does), and the kernel segfaults.
    """
    cpuinfo = Path("/proc/cpuinfo")
    options = fd.parameters["pyop2_options"]
    flags = options["cflags"]
    if NO_VECTOR_EPILOGUES not in flags and cpuinfo.exists() and "avx512f" in cpuinfo.read_text():
        options["cflags"] = f"{flags} {NO_VECTOR_EPILOGUES}".strip()


def interpolate_boundary_numbers() -> None:
    """Make `DirichletBC(V, 1.0, ...)` on our spaces mean the function 1, as `Constant(1.0)` does.

    Firedrake copies a plain number into every coefficient, which is right for point values only.
    """
    stock = fd.DirichletBC.function_arg
    if stock.fset.__module__ == __name__:
        return

    def set_value(bc: fd.DirichletBC, value: Any) -> None:
        if isinstance(value, Number) and is_ours(bc.function_space().ufl_element()):
            value = fd.as_ufl(value)
        stock.fset(bc, value)

    fd.DirichletBC.function_arg = stock.setter(set_value)
