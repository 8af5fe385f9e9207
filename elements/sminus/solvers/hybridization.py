"""Hybridization of mixed Poisson with multipliers of the right size."""

import firedrake as fd
from finat.ufl import elementlist
from firedrake.petsc import PETSc

from sminus.registry import is_ours


class HybridizationPC(fd.HybridizationPC):
    """Firedrake's `HybridizationPC`, with the same options, for SminusDiv and DPC.

    Firedrake's asks for "HDiv Trace" of degree r - 1, which is Q_(r-1) on a face. Normal traces of
    SminusDiv are P_(r-1), so in 3D its trace system is singular.
    """

    def initialize(self, pc: PETSc.PC) -> None:
        test, _ = pc.getOperators()[1].getPythonContext().a.arguments()
        if any(is_ours(part.ufl_element()) for part in test.function_space()):
            elementlist.register_alias("HDiv Trace", elementlist.aliases["SminusTrace"])
        try:
            super().initialize(pc)
        finally:
            elementlist.aliases.pop("HDiv Trace", None)

    def sc_solve(self, pc: PETSc.PC) -> None:
        """Firedrake's goes on to recover the fields from a trace solve that did not converge."""
        super().sc_solve(pc)
        if self.trace_ksp.getConvergedReason() < 0:
            pc.setFailedReason(PETSc.PC.FailedReason.SUBPC_ERROR)
