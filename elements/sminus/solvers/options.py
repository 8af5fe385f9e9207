"""PETSc option sets, to pass as Firedrake's `solver_parameters`."""

import ctypes
from functools import cache
from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc

from sminus.ours import is_ours
from sminus.solvers.cellwise import is_suited
from sminus.solvers.mixed import parts_of

Options = dict[str, Any]


def solver_parameters(problem: str, space: fd.FunctionSpace, *, rtol: float = 1e-10) -> Options:
    """The options for one kind of problem on `space`. docs/solvers.md describes each.

    :param problem: "mass", "hcurl", "hdiv", "mixed-poisson", each of these with "-matrix-free",
        "h1" or "direct".
    :param rtol: the reduction of the residual at which an iteration stops.
    """
    _teach_petsc_matfree()
    cg = _verified("cg", rtol) | {"ksp_max_it": 500}
    auxiliary = cg | _python("sminus.solvers.AuxiliarySpacePC") | {"mat_type": "aij"}
    cellwise = _python("sminus.solvers.CellwisePC") | {"mat_type": "matfree", "ksp_max_it": 10000}
    cellwise = cellwise if problem.endswith(("h1", "matrix-free")) and is_suited(space) else {}
    match problem:
        case "mass":
            incomplete_cholesky = {"sub_pc_type": "icc", "sub_pc_factor_mat_ordering_type": "nd"}
            return cg | {"mat_type": "aij", "pc_type": "bjacobi"} | incomplete_cholesky
        case "mass-matrix-free":
            return cg | {"mat_type": "matfree", "pc_type": "jacobi", "ksp_max_it": 10000} | cellwise
        case "h1":
            return cg | _p_multigrid(space[0]) | cellwise
        case "hcurl" | "hdiv" | "hcurl-matrix-free" | "hdiv-matrix-free":
            return auxiliary | cellwise
        case "mixed-poisson" | "mixed-poisson-matrix-free":
            # The whole system is checked too, less tightly, or many solves would run twice.
            outer = _verified("preonly", max(1e-9, min(100 * rtol, rtol**0.5)))
            outer |= {"mat_type": "matfree"}
            if problem.endswith("matrix-free") and parts_of(space):
                return outer | _python("sminus.solvers.CellwiseMixedPC") | {"mixed_ksp_rtol": rtol}
            traces = auxiliary if is_ours(space[0].ufl_element()) else cg | {"pc_type": "gamg"}
            return outer | _python("sminus.solvers.HybridizationPC") | {"hybridization": traces}
        case "direct":
            return _mumps_with_refinement()
    raise ValueError(
        f"unknown problem {problem!r}: use one of "
        "mass, mass-matrix-free, h1, hcurl, hcurl-matrix-free, hdiv, hdiv-matrix-free, "
        "mixed-poisson, mixed-poisson-matrix-free, direct"
    )


@cache
def _teach_petsc_matfree() -> None:
    """In a field split PETSc reads a block's `mat_type` itself, and calls this type "python"."""
    ctypes.CDLL(PETSc.__file__).MatRegisterRootName(b"matfree", b"python", b"python")


def _verified(method: str, rtol: float) -> Options:
    return {
        "ksp_type": "python",
        "ksp_python_type": "sminus.solvers.VerifiedKSP",
        "inner_ksp_type": method,
        "ksp_rtol": rtol,
        "ksp_atol": 0.0,
    }


def _python(name: str) -> Options:
    return {"pc_type": "python", "pc_python_type": name}


def _p_multigrid(space: fd.FunctionSpace) -> Options:
    """Jacobi weakens with the order on a hierarchical basis, so the smoother's degree follows."""
    order = space.ufl_element().embedded_superdegree
    # GAMG breaks down if no two free vertices share a cell, as on the very coarsest meshes.
    few = space.dim() <= 8 * space.finat_element.space_dimension()
    coarse = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"} if few else {"pc_type": "gamg"}
    if not few and space.value_shape == (space.mesh().geometric_dimension,):
        coarse = _python("sminus.solvers.elasticity.RigidMotionsPC")
    return {
        "mat_type": "matfree",
        "ksp_max_it": 10000,
        **_python("firedrake.P1PC"),
        "pmg_mg_levels": {
            "ksp_type": "chebyshev",
            "ksp_max_it": order,
            # In some units, the ones on the boundary rows would end the estimate early.
            "esteig_ksp_rtol": 0.0,
            "pc_type": "jacobi",
        },
        "pmg_mg_coarse": {"mat_type": "aij", "ksp_type": "preonly", **coarse},
    }


def _mumps_with_refinement() -> Options:
    """The appendix of Crum et al.: one factorisation, and iterative refinement."""
    return _verified("preonly", 1e-12) | {
        "snes_rtol": 1e-12,
        "snes_atol": 0.0,
        "mat_type": "aij",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_14": 200,
        "mat_mumps_icntl_11": 2,
    }
