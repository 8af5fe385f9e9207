"""Small problems for every option set, in any units, and a dense solve of each to judge by.

The numbers are data, so that one kernel serves every draw of a kind.
"""

from dataclasses import dataclass

import firedrake as fd
import numpy as np
import scipy.linalg
from hypothesis import strategies as st

from tests.in_firedrake.shared import FAMILIES, TENSOR, D, space, trace

# For each set, the members of the complex that it is for. 3 stands for mixed Poisson.
MEMBERS = {
    "mass": (0, 1),
    "mass-matrix-free": (1, 2),
    "h1": (0,),
    "hcurl": (1,),
    "hcurl-matrix-free": (1,),
    "hdiv": (2,),
    "hdiv-matrix-free": (2,),
    "mixed-poisson": (3,),
    "mixed-poisson-matrix-free": (3,),
    "direct": (0, 1, 2, 3),
}


@dataclass(frozen=True)
class Draw:
    """a (du, dv) + b (u, v), or mixed Poisson with the conductivity a and the reaction b."""

    name: str
    member: int
    is_trimmed: bool = True
    dim: int = 2
    length: float = 1.0
    a: float = 1.0
    b: float = 1.0
    jumps: tuple[float, float] = (1.0, 1.0)  # of a and b, in a corner of the domain
    facets: str | None = None  # "boundary", or "interior", which is upwinding in mixed Poisson
    penalty: float = 1.0  # beside the cell terms
    has_wall: bool = True
    aspect: float = 1.0
    shear: float = 0.0


def powers(low, high):
    return st.integers(low, high).map(lambda exponent: 10.0**exponent)


@st.composite
def draws(draw, dims=(2, 3)):
    name, units = draw(st.sampled_from(list(MEMBERS))), powers(-12, 12)
    length, a = draw(units), draw(units)
    # Independent units would seldom leave both terms a say.
    b = draw(st.one_of(units, powers(-6, 6).map(lambda r: r * a / length**2), st.just(0.0)))
    is_mass, jump = name.startswith("mass"), st.one_of(st.just(1.0), powers(-6, 6))
    return Draw(
        name,
        draw(st.sampled_from(MEMBERS[name])),
        draw(st.booleans()),
        draw(st.sampled_from(dims)),
        length,
        *((0.0, a) if is_mass else (a, b)),
        (draw(jump), draw(jump if is_mass else jump | st.just(0.0))),
        draw(st.sampled_from([None, "boundary", "interior"])),
        draw(powers(-4, 20)),
        draw(st.booleans()),
        draw(st.sampled_from([1.0, 3.0, 10.0, 100.0])),
        draw(st.sampled_from([0.0, 0.3])),
    )


def mesh_of(case):
    """The mesh, and its coordinates before they were stretched."""
    cells = 6 if case.dim == 2 else 3
    mesh = fd.UnitSquareMesh(cells, cells, quadrilateral=True)
    mesh = mesh if case.dim == 2 else fd.ExtrudedMesh(mesh, cells)
    unit, x = mesh.coordinates.copy(deepcopy=True), mesh.coordinates.dat.data
    x[:, 1] += case.shear * x[:, 0]
    x[:, -1] /= case.aspect
    x *= case.length
    return mesh, unit


def problem(case):
    """The two forms and the boundary conditions."""
    mesh, x = mesh_of(case)
    order, names = 5 - case.dim, FAMILIES if case.is_trimmed else TENSOR[case.dim]
    exact, n = {"degree": 2 * order}, fd.FacetNormal(mesh)
    dx, ds = fd.dx(**exact), (fd.ds_v if mesh.extruded else fd.ds)(**exact)
    dS = (fd.dS_v if mesh.extruded else fd.dS)(**exact)
    corner = fd.conditional(fd.And(x[0] > 0.6, x[1] > 0.3), 1, 0)
    corner = fd.Function(fd.FunctionSpace(mesh, "DG", 0)).interpolate(corner)
    a, b = fd.Function(corner), fd.Function(corner)
    for function, value, jump in zip((a, b), (case.a, case.b), case.jumps, strict=True):
        function.dat.data[:] = value * np.where(corner.dat.data_ro, jump, 1)
    h, shape = case.length / 4, 1 + x[0] * x[1]
    size = case.a / h**2 + case.b  # of the cell terms
    if case.member == 3:
        W = space(mesh, names[2], order) * space(mesh, names[3], order)
        (s, u), (t, v) = fd.TrialFunctions(W), fd.TestFunctions(W)
        form = (
            fd.inner(s, t) / a
            - fd.inner(u, fd.div(t))
            - fd.inner(fd.div(s), v)
            - b * fd.inner(u, v)
        ) * dx
        load = (
            -shape * fd.inner(n, t) * ds(1, **exact)
            - fd.Constant(size / 16) * x[1] * fd.conj(v) * dx
        )
        if case.facets == "boundary":
            resistance = fd.Constant(case.penalty * h / case.a)
            form += resistance * fd.dot(s, n) * fd.inner(n, t) * ds(2, **exact)
        if case.facets == "interior":
            wind = fd.Constant(case.a / h) * fd.unit_vector(0, case.dim)
            out = (fd.dot(wind, n) + abs(fd.dot(wind, n))) / 2
            form += (
                u * fd.inner(wind, fd.grad(v)) * dx - fd.inner(fd.jump(out * u), fd.jump(v)) * dS
            )
            form -= fd.conj(v) * out * u * ds
        return form, load, [fd.DirichletBC(W.sub(0), 0, 3)] * case.has_wall
    family = FAMILIES[case.member]
    V, d = space(mesh, names[case.member], order), D[family]
    u, v = fd.TrialFunction(V), fd.TestFunction(V)
    data = fd.as_vector([shape, *x][: case.dim]) if V.value_shape else shape
    form = (a * fd.inner(d(u), d(v)) + b * fd.inner(u, v)) * dx
    load, penalty = fd.Constant(size) * fd.inner(data, v) * dx, fd.Constant(case.penalty * size * h)
    if case.facets == "boundary":
        form += penalty * fd.inner(trace(family, u, n), trace(family, v, n)) * ds((2, 4), **exact)
        load += (
            penalty * fd.inner(trace(family, data, n), trace(family, v, n)) * ds((2, 4), **exact)
        )
    if case.facets == "interior":
        form += penalty * fd.inner(trace(family, u, n), trace(family, v, n))("+") * dS
    return form, load, [fd.DirichletBC(V, 0, 1)] * case.has_wall


def values(function):
    return np.concatenate([part.dat.data_ro for part in function.subfunctions])


class Dense:
    """The matrix with a unit diagonal. For the scalar of mixed Poisson, the Schur complement's."""

    def __init__(self, form, bcs):
        self.matrix = fd.assemble(form, bcs=bcs, mat_type="aij").petscmat[:, :]
        first, sizes = form.arguments()[0].function_space()[0].dim(), abs(self.matrix.diagonal())
        sizes[first:] += abs(self.matrix * self.matrix.T)[first:, :first] @ (1 / sizes[:first])
        self.scale = sizes**-0.5
        self.scaled = self.scale[:, None] * self.matrix * self.scale
        singular_values = np.linalg.svd(self.scaled, compute_uv=False)
        # Beyond this, the rounding of the matrix alone may change the solution by 1e-7.
        self.is_regular = singular_values[-1] > 1e-9 * singular_values[0]

    def solve(self, load):
        factors, x = scipy.linalg.lu_factor(self.scaled), 0 * load
        for _ in range(4):
            residual = (load - self.matrix.astype(np.longdouble) @ x).astype(float)
            x += self.scale * scipy.linalg.lu_solve(factors, self.scale * residual)
        return x
