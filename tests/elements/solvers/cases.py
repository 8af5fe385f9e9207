"""Small problems for the solvers. Each checks its answer, and returns the iterations."""

import firedrake as fd
import numpy as np

from sminus.cavity import conducting_walls
from sminus.solvers import maxwell_eigenpairs, solver_parameters
from tests.shared import D, boundary, box, norm, space, trace

FAMILIES = {"h1": "S", "mass": "SminusCurl", "hcurl": "SminusCurl", "hdiv": "SminusDiv"}


def family_for(name):
    return FAMILIES[name.removesuffix("-matrix-free")]


def solved(name, a, L, bcs=(), **more):
    """The answer by the set's own method, and the solver."""
    V = a.arguments()[0].function_space()
    problem = fd.LinearVariationalProblem(a, L, found := fd.Function(V), bcs)
    options = solver_parameters(name, V) | {"ksp_fallback": False} | more
    (solver := fd.LinearVariationalSolver(problem, solver_parameters=options)).solve()
    return found, solver


def in_the_core(mesh, inside, outside):
    """A coefficient that has one value around the centre, and another on every side of that."""
    x, found = fd.SpatialCoordinate(mesh), fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    is_core = fd.real(sum((y - 0.5) ** 2 for y in x)) < 0.06
    values = found.interpolate(fd.conditional(is_core, 1, 0)).dat.data
    values[:] = np.where(values != 0, inside, outside)
    return found


def riesz(name, dim=2, cells=16, order=3, *, a=(1, 1), b=(1, 1), penalty=0, aspect=1, **more):
    """a (du, dv) + b (u, v), with walls or a penalty, for a rough solution."""
    mesh, family = box(dim, cells), family_for(name)
    V, d = space(mesh, family, order), D[family]
    u, v, dx = fd.TrialFunction(V), fd.TestFunction(V), fd.dx(degree=2 * order)
    stiffness, mass = in_the_core(mesh, *a), in_the_core(mesh, *b)
    mesh.coordinates.dat.data[:, -1] /= aspect
    form, bcs = (stiffness * fd.inner(d(u), d(v)) + mass * fd.inner(u, v)) * dx, conducting_walls(V)
    if penalty:
        traces = (trace(family, w, fd.FacetNormal(mesh)) for w in (u, v))
        form, bcs = form + fd.Constant(penalty) * fd.inner(*traces) * boundary(mesh), []
    exact = fd.Function(V)
    exact.dat.data[:] = np.random.default_rng(V.comm.rank).standard_normal(len(exact.dat.data))
    for bc in bcs:
        bc.zero(exact)
    found, solver = solved(name, form, form * exact, bcs, **more)
    error = found - exact
    assert abs(fd.assemble(form(error, error))) < 1e-14 * abs(fd.assemble(form(exact, exact)))
    return solver.snes.ksp.its


def darcy(*, cells=8, shear=0.0, is_sealed=False, **more):
    """The pressure 1 on one side drives a flow, unless a fault and the sides are sealed."""
    mesh = box(2, cells)
    fault = fd.conditional(abs(fd.real(fd.SpatialCoordinate(mesh)[0]) - 0.5) < 1e-6, 1, 0)
    mark = fd.Function(fd.FunctionSpace(mesh, "HDiv Trace", 0)).interpolate(fault)
    mesh.coordinates.dat.data[:, 0] += shear * mesh.coordinates.dat.data_ro[:, 1]
    mesh = fd.RelabeledMesh(mesh, [mark], [13])
    W = space(mesh, "SminusDiv", 2) * space(mesh, "DPC", 2)
    (s, p), (t, w) = fd.TrialFunctions(W), fd.TestFunctions(W)
    a = (
        fd.inner(s, t) / fd.Constant(1e-10) - fd.inner(p, fd.div(t)) - fd.inner(fd.div(s), w)
    ) * fd.dx(degree=4)
    L = -fd.inner(fd.FacetNormal(mesh), t) * fd.ds(1, degree=4)
    bcs = [fd.DirichletBC(W.sub(0), 0, (3, 4, 13))] * is_sealed
    found, solver = solved("mixed-poisson-matrix-free", a, L, bcs, **more)
    assert (norm(found.sub(0), fd.dx) < 1e-18) == is_sealed
    return solver.snes.ksp.pc.getPythonContext().trace_iterations


def unloaded_field():
    """From a first guess, each correction shrinks a field with no load, and none makes it zero."""
    V, dx = space(box(2, 4), "S", 2), fd.dx(degree=4)
    u, v = fd.TrialFunction(V * V), fd.TestFunction(V * V)
    found, solver = solved("direct", fd.inner(u, v) * dx, fd.conj(v[0]) * dx)
    ksp = solver.snes.ksp
    with found.dat.vec as x:
        ksp.getOperators()[0].mult(x, b := x.duplicate())
        x.array[:] = np.random.default_rng(0).random(x.getLocalSize())
        ksp.setInitialGuessNonzero(True)
        ksp.solve(b, x)
    assert ksp.is_converged
    assert norm(found - fd.as_vector([1, 0]), dx) < 1e-13
    return ksp.its


def plate():
    mesh = fd.RectangleMesh(200, 2, 1, 0.005, quadrilateral=True)
    V, dx = fd.VectorFunctionSpace(mesh, "S", 2), fd.dx(degree=4)
    u, v = fd.TrialFunction(V), fd.TestFunction(V)
    a = (fd.inner(fd.sym(fd.grad(u)), fd.grad(v)) + fd.inner(fd.div(u), fd.div(v))) * dx
    return solved("h1", a, fd.conj(v[1]) * dx, fd.DirichletBC(V, 0, 1))[1].snes.ksp.its


def loaded_cavity():
    """Weyl's law is far off for the few modes that a small dielectric traps."""
    V = fd.FunctionSpace(box(2, 6), "SminusCurl", 4)
    given = {"permittivity": in_the_core(V.mesh(), 1e4, 1), "quadrature_degree": 8}
    found, expected = (
        maxwell_eigenpairs(V, conducting_walls(V), 30, solver=each, **given)
        for each in ("iterative", "direct")
    )
    assert np.allclose(found.eigenvalues, expected.eigenvalues, rtol=1e-8, atol=0)
    return found.iterations


def square_cavity(solver, cells=16, order=4, count=11, grading=1, error=1e-4, mesh=None):
    """Its eigenvalues are m^2 + n^2."""
    family = "N1curl" if mesh else "SminusCurl"
    mesh = mesh or box(2, cells)
    mesh.coordinates.dat.data[:] = np.pi * mesh.coordinates.dat.data_ro**grading
    V = fd.FunctionSpace(mesh, family, order)
    found = maxwell_eigenpairs(
        V, conducting_walls(V), count, solver=solver, quadrature_degree=2 * order
    )
    exact = sorted(m * m + n * n for m, n in np.ndindex(12, 12))[1 : count + 1]
    assert np.allclose(found.eigenvalues, exact, rtol=error, atol=0)
    return found.iterations
