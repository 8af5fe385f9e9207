"""Each hook is still needed: something that holds with it fails without it.

A failure here is good news. If Firedrake has mended the fault, delete the hook.
"""

import re
import subprocess
import uuid
from contextlib import contextmanager
from pathlib import Path

import firedrake as fd
import numpy as np
import pyop2.compilation
import pytest
import tsfc
from firedrake.preconditioners import hiptmair

from sminus.hooks.essential import caches, kernels
from sminus.hooks.essential.table import ESSENTIAL
from sminus.hooks.features.table import FEATURES
from sminus.hooks.mends.table import MENDS
from sminus.hooks.speed.table import SPEED
from tests.in_firedrake import test_composition as composition
from tests.in_firedrake import test_constants as constants
from tests.in_firedrake import test_hexahedra as hexahedra
from tests.in_firedrake import test_solver_failures as failures
from tests.in_firedrake import test_transfer_matrices as transfers
from tests.in_firedrake.shared import EXACT, TURNED, box, random_function, space, take_away
from tests.support import python

HOOKS = (*ESSENTIAL, *FEATURES, *SPEED, *MENDS)
pytestmark = pytest.mark.usefixtures("unoptimised")
BY_NAME = {hook.name: hook for hook in HOOKS}


def flops(family, d):
    V = space(box(3, 1), family, 4)
    f, v = fd.Function(V), fd.TestFunction(V)
    return tsfc.compile_form(fd.inner(d(f), d(v)) * fd.dx(degree=8))[0].flop_count


def hiptmair_finds_the_potentials():
    curl, div = (fd.FiniteElement(f, "hexahedron", 2) for f in ("SminusCurl", "SminusDiv"))
    assert hiptmair.div_to_curl(div) == curl


def a_new_compiler_compiles_again():
    V = fd.FunctionSpace(box(2), "S", 1)
    calls, stock = [], tsfc.spectral.flatten
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tsfc.spectral, "flatten", lambda *given: calls.append(1) or stock(*given))
        for fingerprint in (uuid.uuid4().hex, uuid.uuid4().hex):
            calls.clear()
            patch.setattr(caches, "fingerprint", fingerprint.lower)
            fd.assemble(fd.conj(fd.TestFunction(V)) * fd.dx)
            fd.Function(V).interpolate(fd.SpatialCoordinate(V.mesh())[0])
    assert len(calls) >= 2


def a_checkpoint_is_exact(tmp_path):
    f = random_function(fd.FunctionSpace(box(2), "S", 3))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fd.Function, "project", lambda *a, **k: pytest.fail("projected"))
        with fd.CheckpointFile(str(tmp_path / f"{uuid.uuid4()}.h5"), "w") as file:
            file.save_function(f)


def holds(measure, *arguments):
    def check():
        assert measure(*arguments) < 100 * EXACT

    return check


def the_adjoint_is_right():
    with constants.taping():
        assert constants.derivative("boundary") == pytest.approx(4)


@contextmanager
def fresh_kernels():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(caches, "fingerprint", uuid.uuid4().hex.lower)
        yield patch


def on_hexahedra():
    return fd.TestFunction(space(box(TURNED, 2), "SminusDiv", 1))


def slate_integrates_over_facets():
    v = on_hexahedra()
    form = fd.inner(fd.FacetNormal(v.function_space().mesh()), v) * fd.ds(degree=0)
    with fresh_kernels():
        assert np.abs(fd.assemble(fd.Tensor(form)).dat.data_ro).sum() == pytest.approx(24)


def our_kernels_have(text):
    """A form's, an interpolation's and Slate's. The number makes each new to every cache."""
    V, sources, make = space(box(2), "S", 2), [], pyop2.compilation.make_so
    u = 1 + uuid.uuid4().int % 10**9 / 10**9 + fd.SpatialCoordinate(V.mesh())[0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pyop2.compilation, "make_so", lambda *a: sources.append(a[1]) or make(*a))
        fd.assemble(form := fd.inner(u, fd.TestFunction(V)) * fd.dx)
        fd.assemble(fd.Tensor(form))
        fd.Function(V).interpolate(u)
    assert sum(text in source for source in sources) >= 3


CHECKS = {
    "hexahedra": lambda: fd.assemble(fd.conj(on_hexahedra()[0]) * fd.dx(degree=0)),
    "points in hexahedra": hexahedra.test_points,
    "curved hexahedra": hexahedra.test_a_point_in_the_bulge_of_a_curved_cell,
    "facets in Slate": slate_integrates_over_facets,
    "moment points": holds(transfers.error_from_a_broken_space),
    "vector width": lambda: our_kernels_have(kernels.PREAMBLE),
    "static tables": lambda: our_kernels_have(" const t0["),
    "names": composition.test_an_element_without_a_cell,
    "causes": lambda: failures.test_a_failure_says_why("indefinite"),
    "Hiptmair": hiptmair_finds_the_potentials,
    "products": composition.test_interpolation_and_boundary_data_in_a_horizontal_velocity_space,
    "kernel caches": a_new_compiler_compiles_again,
    "constants": lambda: constants.test_numbers_in_assignments("S"),
    "null spaces": lambda: constants.test_neumann_poisson_with_the_constant_null_space("argument"),
    "null spaces from PETSc": lambda: constants.test_neumann_poisson_with_the_constant_null_space(
        "petsc"
    ),
    "adjoints": the_adjoint_is_right,
    "point values": constants.test_what_would_compare_coefficients_is_refused,
    "coordinates": lambda: composition.test_points_in_a_mesh_with_our_coordinates(
        "extruded, then curved"
    ),
    "transfer kernels": holds(lambda: max(composition.prolongation_errors())),
    "injection": holds(composition.integral_lost_by_injection),
    "missing points": holds(composition.error_where_the_source_ends),
    "restricted spaces": holds(composition.restricted_solve_error),
    "hybridization": lambda: composition.test_hybridization_under_periodic_extrusion("firedrake"),
}
SAVINGS = {"sum factorisation": ("S", fd.grad), "pullbacks": ("SminusDiv", fd.div)}
MARKS = {"hybridization": pytest.mark.later, "adjoints": constants.taped}
OWN_TESTS = {"stack", "checkpoints", "exit"}


def test_every_hook_has_a_test_and_a_line_in_the_docs():
    assert set(BY_NAME) == {*CHECKS, *SAVINGS, *OWN_TESTS}
    page = (Path(__file__).parents[2] / "docs" / "firedrake.md").read_text()
    assert [name for name in BY_NAME if f"| {name} |" not in page] == []


@pytest.mark.parametrize("name", [pytest.param(n, marks=MARKS.get(n, ())) for n in CHECKS])
def test_a_hook_is_needed(name, monkeypatch):
    CHECKS[name]()
    if name == "products":  # the kernel that the hook made possible is in the cache
        monkeypatch.setattr(caches, "fingerprint", lambda: "without products")
    take_away(monkeypatch, BY_NAME[name])
    with pytest.raises((Exception, pytest.fail.Exception)):
        CHECKS[name]()


@pytest.mark.parametrize("name", SAVINGS)
def test_a_hook_saves_work(name, monkeypatch):
    with_hook = flops(*SAVINGS[name])
    take_away(monkeypatch, BY_NAME[name])
    assert with_hook < 0.7 * flops(*SAVINGS[name])


def test_the_names_are_needed():
    V = fd.FunctionSpace(box(2), "SminusCurl_builtin", 2)
    with pytest.raises(NotImplementedError):
        fd.Function(V).interpolate(fd.Constant((1, 2)))


def test_the_checkpoint_hook_is_needed(monkeypatch, tmp_path):
    a_checkpoint_is_exact(tmp_path)
    take_away(monkeypatch, BY_NAME["checkpoints"])
    with pytest.raises(pytest.fail.Exception, match="projected"):
        a_checkpoint_is_exact(tmp_path)


LARGE_CELL = """
import resource, sys
import firedrake as fd, sminus
from tests.in_firedrake.test_hooks import BY_NAME
if sys.argv[1] == "without":
    BY_NAME["stack"].wraps.clear()
sminus.install()
resource.setrlimit(resource.RLIMIT_STACK, (8 * 2**20, resource.getrlimit(resource.RLIMIT_STACK)[1]))
mesh = fd.ExtrudedMesh(fd.UnitSquareMesh(1, 1, quadrilateral=True), 1)
V = fd.VectorFunctionSpace(mesh, "SminusCurl", 7)
mass = fd.assemble(fd.inner(fd.TrialFunction(V), fd.TestFunction(V)) * fd.dx(degree=14))
f = fd.Function(V).interpolate(fd.Identity(3))
with f.dat.vec_ro as x:
    print(x.dot(mass.petscmat @ x))
"""


@pytest.mark.later
def test_a_cell_matrix_that_is_larger_than_the_stack():
    job = python("-c", LARGE_CELL, "with")
    assert job.returncode == 0, job.stderr
    assert float(job.stdout) == pytest.approx(3)
    assert python("-c", LARGE_CELL, "without").returncode != 0


UNEVEN_GARBAGE = """
import sys
import firedrake as fd, sminus
if sys.argv[1] == "with":
    sminus.install()
    fd.FunctionSpace(fd.UnitSquareMesh(2, 2, quadrilateral=True), "S", 1)
shared, uneven = (fd.PETSc.Vec().create(comm=fd.COMM_WORLD) for _ in range(2))
if fd.COMM_WORLD.rank:
    uneven.destroy()
del shared, uneven
"""


@pytest.mark.later
def test_a_script_ends_though_its_ranks_have_uneven_garbage():
    assert python("-c", UNEVEN_GARBAGE, "with", ranks=2, timeout=300).returncode == 0


@pytest.mark.slow
def test_the_guard_at_exit_is_needed():
    job = python("-c", UNEVEN_GARBAGE, "without", ranks=2, MPIEXEC_TIMEOUT="30")
    assert job.returncode != 0


LOOP = "void twice(double *restrict x) { for (int i = 0; i < 1024; i++) x[i] *= 2; }"


def test_the_preamble_keeps_gcc_from_512_bit_vectors():
    def registers(preamble):
        flags = [
            "-O3",
            "-march=skylake-avx512",
            "-mprefer-vector-width=512",
            "-S",
            "-o-",
            "-xc",
            "-",
        ]
        job = subprocess.run(["gcc", *flags], input=preamble + LOOP, capture_output=True, text=True)
        return set(re.findall("[yz]mm", job.stdout))

    if not registers(""):
        pytest.skip("this is no GCC for x86")
    assert (registers(""), registers(kernels.PREAMBLE)) == ({"zmm"}, {"ymm"})
