"""Ways to keep the gradients, which curl does not see, out of an eigensolver.

K and M are the stiffness and mass matrices, G is the gradient, and L = G^T M G. Each way returns
a block of Ritz vectors.
"""

import gc
from contextlib import closing

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from sminus.polynomials import Array
from sminus.solvers.auxiliary import Sweep
from sminus.solvers.blocks import Cholesky, OnBlock, by_columns, product
from sminus.solvers.cellwise import is_suited
from sminus.solvers.lobpcg import TOLERANCE, Lobpcg
from sminus.solvers.neumann import Corrections
from sminus.solvers.pencil import Pencil
from sminus.solvers.shell import ArrayShell
from sminus.solvers.spaces import inclusion, lowest_of_family
from sminus.solvers.thin import exact_on, thin_nodes

LIFT = 1.1  # the lowest gradient's eigenvalue, over the highest in the block
WEIGHTS = (2.0, 8.0)  # the range of the first w / s
NOISE = 1e-2  # added to any start, which may lack a mode
ATTEMPTS = 12
LARGE = 50_000  # unknowns


def projected(pencil: Pencil, engine: Lobpcg) -> Array:
    """Precondition with (K + M)^-1, and project with L^-1, so that no gradient ever enters."""
    with (
        closing(Cholesky(pencil.laplacian())) as potentials,
        closing(Cholesky(pencil.shifted(1.0))) as inverse,
    ):

        def precondition(residuals: Array) -> Array:
            fields = inverse(residuals)
            for _ in range(2):  # the second removes the round-off of the first
                load = product(pencil.gradient, product(pencil.mass, fields), is_transposed=True)
                fields -= product(pencil.gradient, potentials(load))
            return fields

        return _iterate(pencil, engine, precondition)


def filtered(pencil: Pencil, engine: Lobpcg) -> Array:
    """Where G is not known: (K + M)^-1 K (K + M)^-1 is zero on every field with no curl."""
    with closing(Cholesky(pencil.shifted(1.0))) as inverse:
        return _iterate(pencil, engine, lambda r: inverse(product(pencil.stiffness, inverse(r))))


def _iterate(pencil: Pencil, engine: Lobpcg, precondition: OnBlock) -> Array:
    start = precondition(pencil.noise(engine.width))
    return engine.run(pencil.stiffness, pencil.mass, precondition, start, TOLERANCE)[1]


def penalised(pencil: Pencil, engine: Lobpcg, tolerance: float = TOLERANCE) -> tuple[Array, Array]:
    """An inexact preconditioner lets gradients in, so K gets the penalty w M G W G^T M.

    W approximates L^-1, so the gradients have eigenvalues near w. The penalty vanishes on fields
    with no divergence, so the resonances are exact whatever W is. If s and w are both about the
    highest wanted eigenvalue, one preconditioner for K + s M serves both kinds of field.

    LOBPCG would apply W four times in a step. But it only combines the vectors that we give it, so
    each field x carries its p = w W G^T M x below it, and the operator is K x + M G p.
    """
    shift, fields = _guess(pencil, engine)
    _free_garbage(pencil)
    laplacian, size = pencil.laplacian(), pencil.mass.getLocalSize()[0]
    sweep = Sweep(laplacian, pencil.scalars, pencil.scalar_bcs, "maxwell_potential_")
    potentials = by_columns(sweep, laplacian)
    thin, thin_scalars = thin_nodes(pencil.space, pencil.scalars)
    if thin_scalars is not None:
        potentials = exact_on(thin_scalars, laplacian, potentials, pencil)
    coupling = pencil.own(pencil.mass.matMult(pencil.gradient))
    zero = pencil.own(PETSc.Mat().createAIJ(laplacian.getSizes(), nnz=0, comm=laplacian.comm))
    zero.assemble()
    operator, mass = (
        pencil.own(PETSc.Mat().createNest([upper, [None, zero]], comm=zero.comm).convert("aij"))
        for upper in ([pencil.stiffness, coupling], [pencil.mass, None])
    )

    def potentials_of(fields: Array) -> Array:
        return potentials(product(coupling, fields, is_transposed=True))

    def carrying(fields: Array) -> Array:
        return np.concatenate([fields, weight * shift * potentials_of(fields)])

    def precondition(residuals: Array) -> Array:
        return carrying(inverse(residuals[:size]))

    def suits(values: Array) -> bool:
        return 0.2 * shift < values[engine.width - 2] < 1.5 * shift

    def start_from(fields: Array) -> Array:
        start = inverse(pencil.noise(engine.width))
        for _ in range(0 if fields.shape[1] else 3):  # or it would be nearly all gradient
            start -= product(pencil.gradient, potentials_of(start))
        start *= NOISE / pencil.energies(pencil.mass, start) ** 0.5
        start[:, : fields.shape[1]] += fields
        return carrying(start)

    weight = _weight(pencil, laplacian, potentials)
    for _ in range(ATTEMPTS):
        inverse = _inverse(pencil, shift, thin)
        _free_garbage(pencil)
        values, fields = engine.run(
            operator, mass, precondition, start_from(fields), tolerance, suits
        )
        fields = fields[:size]
        # With p anew, so that no fault of the iteration can pass a gradient for a resonance.
        wanted = fields[:, : engine.wanted(values)]
        terms = wanted.conj() * product(coupling, potentials_of(wanted))
        shares = pencil.space.comm.allreduce(terms.real.sum(axis=0))
        if not suits(values):
            shift = values[-1] * (3 if values[-1] > shift else 1)
        elif not shares.max() <= 100 * tolerance:
            weight *= 4
        else:
            return values, fields
    raise fd.ConvergenceError("LOBPCG finds gradients among the resonances: use the direct solver")


def _weight(pencil: Pencil, laplacian: PETSc.Mat, potentials: OnBlock) -> float:
    """The least w / s that lifts the gradients out of the block. More would cost steps."""
    shell = ArrayShell(
        lambda x: product(laplacian, x[:, None])[:, 0], lambda b: potentials(b[:, None])[:, 0]
    )
    start = product(pencil.gradient, pencil.noise(1), is_transposed=True)[:, 0]
    least = shell.extremes(start, 10, laplacian.comm)[1]
    return float(np.clip(LIFT / least, *WEIGHTS)) if least > 0 else WEIGHTS[0]


def _free_garbage(pencil: Pencil) -> None:
    """In parallel, PETSc keeps every object until it is asked."""
    if pencil.space.comm.size > 1 and pencil.space.dim() > LARGE:
        gc.collect()
        PETSc.garbage_cleanup(pencil.mass.comm)


def _guess(pencil: Pencil, engine: Lobpcg) -> tuple[float, Array]:
    """The highest eigenvalue of the block, and its fields at order 1 if that can hold them."""
    low = lowest_of_family(pencil.space)
    if not 50 * engine.width < low.dim() < pencil.space.dim():
        return pencil.weyl(engine.width), pencil.noise(0)
    with pencil.on(low) as coarse:
        values, fields = penalised(coarse, engine, 1e-3)
    return values[-1], product(pencil.own(inclusion(low, pencil.space, pencil.bcs)[0]), fields)


def _inverse(pencil: Pencil, shift: float, thin: Array | None) -> OnBlock:
    """A preconditioner for K + s M."""
    form = pencil.curls + fd.Constant(shift) * pencil.values
    is_plain = is_suited(pencil.space) and pencil.space.ufl_element().embedded_superdegree > 1
    matrix = pencil.shifted(shift) if thin is not None or not is_plain else None
    solve = by_columns(
        Corrections(form, pencil.bcs, "maxwell_")
        if is_plain
        else Sweep(matrix, pencil.space, pencil.bcs, "maxwell_"),
        pencil.mass,
    )
    return solve if thin is None else exact_on(thin, matrix, solve, pencil)
