"""In a serial run, compile the kernels that will be needed next on the idle cores.

Nothing happens while kernels come from the cache. At the first that does not, forked helpers start
on the announced forms from the far end. They only fill Firedrake's caches on disk, so if one fails,
the kernel is compiled here as it would have been.
"""

import gc
import os
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import loopy
import ufl
from firedrake.assemble import ParloopFormAssembler, _make_global_kernel, get_assembler
from mpi4py import MPI
from pyop2 import global_kernel

Stock = Callable[..., Any]

MAX_HELPERS = 3
PATIENCE = 600  # seconds, after which a helper is given up


@dataclass
class _Work:
    forms: list[tuple[Any, Any]] = field(default_factory=list)  # with their compiler parameters
    helpers: list[int] = field(default_factory=list)
    folder: tempfile.TemporaryDirectory[str] | None = None
    in_hand: Any = None

    def mark(self, kernel: Any, state: str) -> Path:
        assert self.folder
        return Path(self.folder.name, f"{hash(kernel.cache_key)}.{state}")

    def claim(self, kernel: Any) -> bool:
        try:
            self.mark(kernel, "claimed").touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def is_helped(self) -> bool:
        self.helpers = [pid for pid in self.helpers if _is_running(pid)]
        return bool(self.helpers)


_work: _Work | None = None


def _is_running(pid: int) -> bool:
    with suppress(ChildProcessError):
        return os.waitpid(pid, os.WNOHANG) == (0, 0)
    return False


def _idle_cores() -> int:
    if sys.platform != "linux" or MPI.COMM_WORLD.size > 1:
        return 0
    idle = min(MAX_HELPERS, len(os.sched_getaffinity(0)) - 1)
    with suppress(OSError, ValueError, IndexError):
        running = int(Path("/proc/loadavg").read_text().split()[3].partition("/")[0])
        idle = min(idle, (os.cpu_count() or 1) - running)
    return max(idle, 0)


@contextmanager
def announced(forms: Sequence[Any], parameters: Any = None) -> Iterator[None]:
    """These forms will be assembled within the block."""
    global _work
    is_outermost, _work = _work is None, _work or _Work()
    work = _work
    work.forms += [(form, parameters) for form in forms]
    try:
        yield
    finally:
        work.forms = [pair for pair in work.forms if not any(pair[0] is form for form in forms)]
        if is_outermost:
            _work = None
            for pid in work.helpers:
                with suppress(ProcessLookupError, ChildProcessError):
                    os.killpg(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
            if work.folder:
                work.folder.cleanup()


def assemble(stock: Stock, assembler: Any, *arguments: Any, **keywords: Any) -> Any:
    if hasattr(assembler, "_parloops") or assembler.diagonal or len(assembler.local_kernels) < 2:
        return stock(assembler, *arguments, **keywords)
    with announced([assembler._form], assembler._form_compiler_params):
        return stock(assembler, *arguments, **keywords)


def solve(stock: Stock, solver: Any, *arguments: Any, **keywords: Any) -> Any:
    context = solver._ctx
    matrices = [(context.J, context.mat_type), (context.Jp, context.pmat_type)]
    forms = [form for form, kind in matrices if form is not None and kind != "matfree"]
    with announced(forms, context.fcp):
        return stock(solver, *arguments, **keywords)


def compile_kernel(stock: Stock, kernel: Any, comm: Any) -> Any:
    if work := _work:
        work.in_hand = kernel
        if work.helpers and not work.claim(kernel):
            while not work.mark(kernel, "done").exists() and work.is_helped():
                time.sleep(0.01)
    try:
        return stock(kernel, comm)
    finally:
        if work and work.helpers:
            work.mark(kernel, "done").touch()


def on_miss(stock: Stock, builder: Any) -> Any:
    if (
        (work := _work)
        and work.forms
        and work.in_hand
        and not work.is_helped()
        and (idle := _idle_cores())
    ):
        work.folder = work.folder or tempfile.TemporaryDirectory(prefix="sminus-")
        work.claim(work.in_hand)
        with warnings.catch_warnings(), suppress(OSError):
            warnings.simplefilter("ignore", DeprecationWarning)  # about MPI's idle threads
            for _ in range(idle):
                if not (pid := os.fork()):
                    _help(work)
                work.helpers.append(pid)
                os.setpgid(pid, pid)  # so that its C compiler can be stopped with it
        work.forms = []
    return stock(builder)


def _help(work: _Work) -> None:
    global _work
    _work = None
    try:
        gc.disable()  # a collected file or PETSc object would act on what is the parent's
        loopy.set_caching_enabled(False)  # an SQLite connection must not cross a fork
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(PATIENCE)
        warnings.simplefilter("ignore")
        for form, parameters in reversed(work.forms):
            for kernel, comm in _kernels(form, parameters):
                if work.claim(kernel):
                    global_kernel.compile_global_kernel(kernel, comm)
                    work.mark(kernel, "done").touch()
    finally:
        os._exit(0)


def _kernels(form: Any, parameters: Any) -> Iterator[tuple[Any, Any]]:
    if not isinstance(form, ufl.Form):
        return
    assembler = get_assembler(form, form_compiler_parameters=parameters)
    if isinstance(assembler, ParloopFormAssembler):
        for local, subdomain in reversed(assembler.local_kernels):
            others = assembler.all_integer_subdomain_ids[local.indices][local.kinfo.domain_number]
            kernel = _make_global_kernel(
                assembler._form, local, subdomain, others, diagonal=False, unroll=False
            )
            yield kernel, form.ufl_domains()[0].comm
