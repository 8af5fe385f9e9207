"""Free the PETSc objects that our solvers own, on more than one rank.

There, PETSc puts aside each object that Python drops, until a collective cleanup. PETSc 3.26 loses
for good what is dropped during that cleanup, as the objects of a Python context would be. So a
context outlives its PETSc object, and is dropped between two cleanups.
"""

from typing import Any

from firedrake.petsc import PETSc
from mpi4py import MPI

_retired: list[Any] = []


class Context:
    """The base of the Python side of a Mat, PC or KSP."""

    def destroy(self, owner: PETSc.Object) -> None:
        if owner.comm.size > 1:
            _retired.append(self)


def free_garbage(comm: MPI.Comm) -> None:
    """Free what all the ranks have dropped, and what that owned in turn. Collective."""
    while True:
        _retired.clear()
        PETSc.garbage_cleanup(comm)
        if not comm.allreduce(bool(_retired), op=MPI.LOR):
            return
