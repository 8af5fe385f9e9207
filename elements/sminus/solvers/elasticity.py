"""The lowest order of a displacement, whose slow modes are the rigid motions."""

from itertools import combinations

import firedrake as fd
from firedrake.petsc import PETSc
from pyadjoint import stop_annotating

from sminus.solvers.forms import problem_of
from sminus.solvers.parts import algebraic_multigrid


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
        self._cycle = algebraic_multigrid(matrix, f"{pc.getOptionsPrefix() or ''}rigid_")

    def update(self, pc: PETSc.PC) -> None:
        self.initialize(pc)

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._cycle(x, y)

    applyTranspose = apply
