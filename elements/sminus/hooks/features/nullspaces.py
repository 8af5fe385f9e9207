"""Make `VectorSpaceBasis(constant=True)` the constant function, not the vector of ones.

Such a basis knows no space, so it is made explicit wherever it meets one.
"""

from collections.abc import Callable, Sequence
from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc
from pyadjoint import stop_annotating

from sminus.for_firedrake.ufl_names import is_hierarchical

Stock = Callable[..., Any]


def _explicit(space: fd.FunctionSpace, others: Sequence[PETSc.Vec] = ()) -> fd.VectorSpaceBasis:
    """An orthonormal basis of the constant and the other vectors."""
    with stop_annotating():
        functions = [fd.Function(space).assign(1.0), *(fd.Function(space) for _ in others)]
    for function, vector in zip(functions[1:], others, strict=True):
        with function.dat.vec_wo as target:
            vector.copy(target)
    basis = fd.VectorSpaceBasis(functions)
    basis.orthonormalize()
    return basis


def mend(matrix: PETSc.Mat, space: fd.FunctionSpace) -> None:
    """Replace the vector of ones in the null spaces of a matrix on `space`."""
    if is_hierarchical(space.ufl_element()):
        for kind in ("NullSpace", "TransposeNullSpace", "NearNullSpace"):
            null_space = getattr(matrix, f"get{kind}")()
            if null_space.handle and null_space.hasConstant():
                getattr(matrix, f"set{kind}")(_explicit(space, null_space.getVecs()).nullspace())


def create(
    stock: Stock, self: Any, vecs: Any = None, constant: bool = False, comm: Any = None
) -> None:
    stock(self, vecs, constant, comm)
    if constant and self._vecs and is_hierarchical(self._vecs[0].ufl_element()):
        stock(self, (*_explicit(_primal(self._vecs[0]))._vecs, *self._vecs), False, comm)
        self.orthonormalize()


def create_mixed(stock: Stock, self: Any, function_space: Any, bases: Sequence[Any]) -> None:
    stock(self, function_space, bases)
    self._bases = [
        _on(part, space.collapse()) if isinstance(part, fd.VectorSpaceBasis) else part
        for part, space in zip(bases, function_space, strict=False)
    ]


def orthogonalize(stock: Stock, self: fd.VectorSpaceBasis, b: Any) -> None:
    stock(_on(self, _primal(b)), b)
    self._ad_orthogonalized = True


def attach(stock: Stock, self: Any, matrix: Any, *arguments: Any, **keywords: Any) -> None:
    stock(self, matrix, *arguments, **keywords)
    if isinstance(matrix, fd.MatrixBase):
        mend(matrix.petscmat, matrix.arguments()[1].function_space())


def solve(stock: Stock, self: Any, *arguments: Any, **keywords: Any) -> Any:
    """The user may have given the matrices a null space through PETSc."""
    for matrix in (self._ctx._jac, self._ctx._pjac):
        mend(matrix.petscmat, self._problem.u_restrict.function_space())
    return stock(self, *arguments, **keywords)


def condense(stock: Stock, self: Any, pc: PETSc.PC) -> None:
    stock(self, pc)
    mend(self.S.petscmat, self.S.arguments()[1].function_space())


def _on(basis: fd.VectorSpaceBasis, space: fd.FunctionSpace) -> fd.VectorSpaceBasis:
    return _explicit(space) if basis._constant and is_hierarchical(space.ufl_element()) else basis


def _primal(vector: Any) -> fd.FunctionSpace:
    space = vector.function_space()
    return space.dual() if isinstance(vector, fd.Cofunction) else space
