"""Run a folder of Firedrake's own serial tests after `sminus.install()`, and list what that breaks.

The tests run from a copy. Those that fail run again without `install()`. The exit status is 1 if
one of them then passes, and 2 if no test passed at all.
"""

import argparse
import faulthandler
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from inspect import getsource
from pathlib import Path

import pytest

# A test that names one of these gets our element, so a sample has them all.
OUR_NAMES = re.compile(r"""["'](S|DPC|Sminus\w+)["']""")


class Plugin:
    """Notes each test before it starts, so that a crash or a stall costs that test alone."""

    def __init__(self, job: dict):
        self.job, self.log, self.outcome = job, Path(job["log"]), "passed"

    def note(self, name: str, outcome: str) -> None:
        with self.log.open("a") as file:
            print(json.dumps([name, outcome]), file=file)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.note(report.nodeid, "failed")
        elif report.nodeid in (self.job["only"] or ()):
            self.note(report.nodeid, "passed")

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list) -> None:
        by_file, done, only = defaultdict(list), outcomes(self.log), self.job["only"]
        for item in filter(is_serial, items):
            by_file[item.path].append(item)
        self.log.with_suffix(".total").write_text(str(sum(map(len, by_file.values()))))
        chosen = [item for tests in by_file.values() for item in self.sample(tests)]
        items[:] = [i for i in chosen if i.nodeid not in done and (not only or i.nodeid in only)]

    def sample(self, tests: list) -> list:
        size = min(self.job["sample"] or len(tests), len(tests))
        drawn = random.Random(f"{self.job['seed']} {tests[0].path.name}").sample(tests, size)
        return [test for test in tests if test in drawn or names_our_elements(test)]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self.note(nodeid, "failed")
        self.outcome = "passed"
        faulthandler.dump_traceback_later(self.job["timeout"], exit=True, file=sys.__stderr__)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if self.outcome != "failed" and not report.passed:
            self.outcome = report.outcome

    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        faulthandler.cancel_dump_traceback_later()
        self.note(nodeid, self.outcome)


def is_serial(item: pytest.Function) -> bool:
    """mpi-pytest makes one test of each number of ranks in a list."""
    ranks = getattr(getattr(item, "callspec", None), "params", {}).get("_nprocs")
    return ranks == 1 or not item.get_closest_marker("parallel")


def names_our_elements(item: pytest.Function) -> bool:
    parameters = getattr(getattr(item, "callspec", None), "params", {})
    body = getsource(item.function).partition("def ")[2]
    is_about_them = "serendipity" in item.path.name.lower()
    return is_about_them or bool(OUR_NAMES.search(f"{parameters!r} {body}"))


def outcomes(log: Path) -> dict[str, str]:
    return dict(map(json.loads, log.read_text().splitlines())) if log.exists() else {}


def work(job: dict) -> int:
    del sys.argv[1:]  # or PETSc would read them as its options
    if job["install"]:
        import sminus

        sminus.install()
    options = ["-q", "--tb=short", "--disable-warnings", "--continue-on-collection-errors"]
    options += ["-o", "addopts=", "--import-mode=importlib", "-p", "no:cacheprovider"]
    return pytest.main([*options, "."], plugins=[Plugin(job)])


def run(folder: Path, **job: object) -> dict[str, str]:
    """Start the tests again after each crash, for as long as that gets further."""
    log = folder.with_name(f"install-{job['install']}.log")
    command = [sys.executable, __file__, "--work", json.dumps(job | {"log": str(log)})]
    before = -1
    while before < len(outcomes(log)):
        before = len(outcomes(log))
        subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL)
    return outcomes(log)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the one with their conftest.py")
    parser.add_argument("--sample", type=int, metavar="N", help="tests from each file (all)")
    parser.add_argument("--seed", type=int, default=0, help="of the sample (0)")
    parser.add_argument("--timeout", type=float, default=600, help="seconds for one test (600)")
    options = vars(parser.parse_args())
    if not (folder := options.pop("folder")).is_dir():
        parser.error(f"{folder} is not a folder")
    os.environ.pop("SMINUS", None)  # a conftest.py may install by it
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder, Path(scratch, "tests"))
        ours = run(copy, install=True, only=None, **options)
        failed = [name for name, outcome in ours.items() if outcome == "failed"]
        theirs = run(copy, install=False, only=failed, **options) if failed else {}
        total = "".join(path.read_text() for path in Path(scratch).glob("install-True.total"))
    counts = Counter(ours.values())
    if not counts["passed"]:
        print(f"No test of {folder} passed, so nothing was checked.", file=sys.stderr)
        return 2
    broken = [name for name in failed if theirs.get(name) != "failed"]
    print(f"\nWith install(), {len(ours)} of {total} serial tests ran: {dict(counts)}.")
    print(f"Of the failures, {len(broken)} do not fail without it.", *broken, sep="\n  ")
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(work(json.loads(sys.argv[2])) if sys.argv[1:2] == ["--work"] else main())
