"""The problems of the studies, by DOLFINx and MUMPS on one rank."""

from math import prod, sqrt
from typing import Any

import basix
import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from sminus_verify.definition.families import CELLS, Case
from sminus_verify.errors import SolveError
from sminus_verify.fenicsx.elements import element, is_native, native_element
from sminus_verify.meshes import grids
from sminus_verify.problems.spec import Run
from sminus_verify.results.rates import exact_eigenvalues
from sminus_verify.studies import eigenvalue_count

JIT = {"cffi_extra_compile_args": ["-O3", "-g0"], "timeout": 1800}
MUMPS = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}


def _cell(run: Run) -> str:
    return list(CELLS)[run.dim - 1]


def _create(run: Run, cells: Any, points: Any, degree: int) -> Any:
    shape = basix.ufl.element(
        "Lagrange", _cell(run), degree, basix.LagrangeVariant.gll_warped, shape=(run.dim,)
    )
    return dolfinx.mesh.create_mesh(MPI.COMM_SELF, np.array(cells, dtype=np.int64), shape, points)


def _mesh(run: Run) -> Any:
    """Each cell is turned at random, so the result depends on Basix's transformations too."""
    if run.domain == "pillbox":
        grid = grids.straight_pillbox(run.cells)
    elif run.domain in grids.GRADING:
        grid = grids.reentrant(run.domain, run.cells)
    else:
        grid = grids.box(run.dim, run.cells, run.side)
    cells, x = grids.turned(grid)
    if run.domain in grids.SHIFTS:
        x = x + grids.SHIFTS[run.domain](x, run.cells, run.side)
    # DOLFINx counts the corners with x the fastest.
    mesh = _create(run, cells[:, np.lexsort(grids.CORNERS[run.dim].T)], x, 1)
    if run.domain != "pillbox":
        return mesh
    nodes = fem.functionspace(mesh, ("Lagrange", run.degree))
    curved = grids.round_pillbox(nodes.tabulate_dof_coordinates())
    return _create(run, nodes.dofmap.list, curved, run.degree)


def _boundary(space: Any) -> Any:
    topology = space.mesh.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    facets = dolfinx.mesh.exterior_facet_indices(topology)
    return fem.locate_dofs_topological(space, topology.dim - 1, facets)


def _refined(problem: Any, form: ufl.Form) -> Any:
    """Solve, and correct once by a residual that is assembled with no matrix.

    Like cells round their entries alike, which a Laplacian's inverse magnifies by N^2.
    """
    solution = problem.solve()
    residual = petsc.assemble_vector(fem.form(ufl.action(form, solution), jit_options=JIT))
    residual.aypx(-1, problem.b)
    petsc.set_bc(residual, problem.bcs)
    problem.solver.solve(residual, correction := residual.duplicate())
    solution.x.array[:] += correction.array_r
    return solution


def _linear(run: Run, space: Any, dx: ufl.Measure) -> dict[str, Any]:
    fine = ufl.dx(degree=run.fine_degree)
    sines = prod(ufl.sin(ufl.pi * x) for x in ufl.SpatialCoordinate(space.mesh))
    u, v, source, bcs = ufl.TrialFunction(space), ufl.TestFunction(space), run.dim * ufl.pi**2, []
    if run.problem == "projection":
        exact = {"error": ufl.grad(sines) if u.ufl_shape else sines}
        a, load = ufl.inner(u, v), ufl.inner(exact["error"], v)
    elif run.problem == "poisson":
        exact, bcs = {"error": sines}, [fem.dirichletbc(fem.Function(space), _boundary(space))]
        a, load = ufl.inner(ufl.grad(u), ufl.grad(v)), source * sines * v
    else:
        (sigma, p), (tau, q) = ufl.split(u), ufl.split(v)
        exact = {"flux_error": ufl.grad(sines), "error": sines}
        a = ufl.inner(sigma, tau) + p * ufl.div(tau) + ufl.div(sigma) * q
        load = -source * sines * q
    problem = petsc.LinearProblem(
        a * dx,
        load * fine,
        bcs=bcs,
        petsc_options_prefix="confirm_",
        petsc_options=MUMPS | {"ksp_error_if_not_converged": True, "mat_mumps_icntl_14": 200},
        jit_options=JIT,
    )
    solution = _refined(problem, a * dx)
    parts = [solution.sub(i).collapse() for i in range(2)] if len(exact) > 1 else [solution]
    errors = {name: part - value for (name, value), part in zip(exact.items(), parts, strict=True)}
    return {
        name: sqrt(fem.assemble_scalar(fem.form(ufl.inner(e, e) * fine, jit_options=JIT)))
        for name, e in errors.items()
    }


def _cavity(run: Run, space: Any, dx: ufl.Measure, expected: list[float]) -> dict[str, Any]:
    """Find the resonances by spectrum slicing, which counts them and so misses none."""
    u, v, count = ufl.TrialFunction(space), ufl.TestFunction(space), len(expected)
    inside = np.setdiff1d(np.arange(space.dofmap.index_map.size_global), _boundary(space))
    if not len(inside):
        return {"eigenvalues": []}
    free = PETSc.IS().createGeneral(inside.astype(PETSc.IntType), comm=MPI.COMM_SELF)
    matrices = []
    for integrand in (ufl.inner(ufl.curl(u), ufl.curl(v)), ufl.inner(u, v)):
        whole = petsc.assemble_matrix(fem.form(integrand * dx, jit_options=JIT))
        whole.assemble()
        matrices.append(whole.createSubMatrix(free, free))
        matrices[-1].setOption(PETSc.Mat.Option.SYMMETRIC, True)
    eps = SLEPc.EPS().create(comm=MPI.COMM_SELF)
    eps.setOperators(*matrices)
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.ALL)
    eps.setInterval(0.5 * expected[0], 1.05 * expected[-1])
    eps.setTolerances(1e-12)
    options = MUMPS | {"type": "sinvert", "pc_type": "cholesky"}
    for name, value in (options | {"mat_mumps_icntl_13": 1}).items():  # 13: to count the inertia
        PETSc.Options("st_")[name] = value
    eps.setFromOptions()
    eps.solve()
    values = sorted(eps.getEigenvalue(i).real for i in range(eps.getConverged()))
    if len(values) < count:
        raise SolveError(f"{run}: DOLFINx has {len(values)} eigenvalues where {count} should be")
    return {"eigenvalues": values[:count]}


def solve(run: Run, expected: list[float] | None = None) -> dict[str, Any]:
    """`expected` eigenvalues tell where to look, if those of the domain are too far off."""
    cases = [
        Case(name, _cell(run), degree, run.complex)
        for name, degree in map(run.element, run.sobolev_spaces)
    ]
    parts = list(map(native_element if is_native(run) else element, cases))
    space = fem.functionspace(_mesh(run), basix.ufl.mixed_element(parts) if parts[1:] else parts[0])
    measured = {"dofs": int(space.dofmap.index_map.size_global)}
    if run.problem == "count":
        return measured
    dx = ufl.dx(degree=run.quadrature_degree)
    if run.problem != "maxwell":
        return measured | _linear(run, space, dx)
    expected = expected or exact_eigenvalues(run.domain, run.dim)[: eigenvalue_count(run)]
    return measured | _cavity(run, space, dx, expected)
