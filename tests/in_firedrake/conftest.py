import firedrake as fd
import pytest

import sminus
from sminus_verify.problems.shutdown import keep_ranks_in_step


@pytest.fixture(autouse=True, scope="session")
def _installed():
    sminus.install()
    keep_ranks_in_step()


@pytest.fixture(autouse=True)
def _quick_compilation(request):
    """A feature test runs each kernel on a few cells, so optimising it is most of the cost."""
    options = fd.parameters["pyop2_options"]
    flags = options["cflags"]
    if request.node.get_closest_marker("collective") or request.path.stem == "test_peers":
        options["cflags"] = f"{flags} -O0"
    yield
    options["cflags"] = flags
