"""Two defaults of Firedrake that would miscompile our kernels or misread our coefficients."""

from numbers import Number
from pathlib import Path
from typing import Any

import firedrake as fd

from sminus.registry import is_ours


def avoid_512_bit_vectors() -> None:
    """Have the C compiler use 256-bit vectors, as it does by itself on Intel's AVX-512 chips.

    With 512-bit vectors GCC 12 miscompiles our kernels in two ways: it misplaces coefficients (S
    of degree 4 on squares), and it stores to misaligned addresses (a 6 x 6 plane of points).
    """
    cpuinfo, options = Path("/proc/cpuinfo"), fd.parameters["pyop2_options"]
    flag = "-mprefer-vector-width="
    if flag not in options["cflags"] and cpuinfo.exists() and "avx512f" in cpuinfo.read_text():
        options["cflags"] = f"{options['cflags']} {flag}256".strip()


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
