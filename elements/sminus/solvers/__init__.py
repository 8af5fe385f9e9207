"""Solvers for problems on these elements. They serve the tensor-product family too."""

from sminus.solvers.auxiliary import AuxiliarySpacePC
from sminus.solvers.cellwise import CellwisePC
from sminus.solvers.hybridization import HybridizationPC
from sminus.solvers.krylov import VerifiedKSP
from sminus.solvers.maxwell import Spectrum, maxwell_eigenpairs
from sminus.solvers.mixed import CellwiseMixedPC
from sminus.solvers.options import solver_parameters

__all__ = [
    "AuxiliarySpacePC",
    "CellwiseMixedPC",
    "CellwisePC",
    "HybridizationPC",
    "Spectrum",
    "VerifiedKSP",
    "maxwell_eigenpairs",
    "solver_parameters",
]
