"""The lowest order of a displacement, whose slow modes are the rigid motions."""

from itertools import combinations

import firedrake as fd
from firedrake.petsc import PETSc
from pyadjoint import stop_annotating

from sminus.solvers.forms import problem_of
from sminus.solvers.parts import MUMPS, algebraic_multigrid

# A level with so few unknowns is factored. No smoother resolves the bending of a thin body.
FACTORED = 3000


def rigid_motions(space: fd.FunctionSpace) -> fd.VectorSpaceBasis:
    x = fd.SpatialCoordinate(space.mesh())
    axes = fd.unit_vectors(len(x))
    turns = [x[i] * axes[j] - x[j] * axes[i] for i, j in combinations(range(len(x)), 2)]
    with stop_annotating():
        basis = fd.VectorSpaceBasis([fd.Function(space).interpolate(w) for w in (*axes, *turns)])
        basis.orthonormalize()
    return basis


class RigidMotionsPC(fd.PCBase):
    """GAMG, with the rigid motions unless the matrix has a near null space. Options: `rigid_`."""

    def initialize(self, pc: PETSc.PC) -> None:
        given = pc.getOperators()[1]
        matrix, slow = given.copy(), given.getNearNullSpace()
        self._basis = None if slow.handle else rigid_motions(problem_of(pc).space)
        matrix.setNearNullSpace(self._basis.nullspace() if self._basis else slow)
        options = {f"mg_coarse_{name}": value for name, value in MUMPS.items()}
        options["pc_gamg_coarse_eq_limit"] = FACTORED
        options = MUMPS if matrix.getSize()[0] <= FACTORED else options
        prefix = f"{pc.getOptionsPrefix() or ''}rigid_"
        self._cycle = algebraic_multigrid(matrix, prefix, **options)

    def update(self, pc: PETSc.PC) -> None:
        self.initialize(pc)

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._cycle(x, y)

    applyTranspose = apply
