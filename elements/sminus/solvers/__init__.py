"""Solvers for problems on these elements. They serve the tensor-product family too."""

from sminus.solvers.choice import CellwisePC
from sminus.solvers.eigen.maxwell import Spectrum, maxwell_eigenpairs
from sminus.solvers.hiptmair_xu.sweep import AuxiliarySpacePC
from sminus.solvers.hybridization.assembled import HybridizationPC
from sminus.solvers.hybridization.cellwise import CellwiseMixedPC
from sminus.solvers.options import solver_parameters
from sminus.solvers.refinement.ksp import VerifiedKSP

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
