"""Keep an MPI job from hanging as it ends."""

from functools import cache

from firedrake.petsc import PETSc


@cache
def keep_ranks_in_step() -> PETSc.Vec:
    """Collective on all ranks. Leaves each with garbage that no cleanup can remove.

    PetscFinalize of PETSc 3.26 enters a collective cleanup only on the ranks whose communicator
    still has a record of garbage, and after a first run with empty caches they can differ. A
    cleanup removes only what all ranks have dropped, so rank 0 drops one vector, the others drop
    another, and each keeps one.
    """
    pair = [PETSc.Vec().create(comm=PETSc.COMM_WORLD) for _ in range(2)]
    return pair[PETSc.COMM_WORLD.rank == 0]
