"""The CSV files behind the paper's plots. Their names say which experiment they hold."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import product
from pathlib import Path

from sminus_verify.errors import UnplacedFile
from sminus_verify.problems.spec import MAX_DEGREE, SOBOLEV, Run, make_run
from sminus_verify.results.rows import Row
from sminus_verify.results.table import Record

_PROBLEMS = {
    "projection": "projection",
    "primalpoisson": "poisson",
    "mixedpoisson": "mixed-poisson",
}
_SOBOLEV = {
    **dict.fromkeys(("lagrange", "serendipity"), "H1"),
    **dict.fromkeys(("rtce", "nce", "sminuscurl"), "Hcurl"),
    **dict.fromkeys(("rtcf", "ncf", "sminusdiv"), "Hdiv"),
}
_ELEMENT = "(?P<element>lagrange|serendipity|sminus(?:curl|div)?|rtc[ef]|nc[ef]|tensor)"
_NAME = re.compile(
    f"(?P<problem>{'|'.join(_PROBLEMS)})?{_ELEMENT}"
    "(?:(?P<dim>[23])do(?P<order>[0-9]+)|(?P<count>degdofs)|eigenvaluesvalue(?P<eigenvalue>[35]))"
)
CELLS = 16  # of the DOF counts and the eigenvalue sweep


def authors_rows(path: Path, records: list[Record]) -> list[Row]:
    name = _NAME.search(path.stem.lower())
    if name is None or bool(name["dim"]) != bool(name["problem"]):
        raise UnplacedFile(
            f"{path}: this has the authors' columns, but its name does not say which experiment "
            "it holds; keep a name like MixedPoissonSminus3dO2.csv"
        )
    rows: list[Row] = []
    for record in records:
        try:
            run, errors = _identify(name, record)
            values = {"dofs": Decimal(record.integer("dofs"))}
            values |= {quantity: record.number(column) for quantity, column in errors.items()}
        except KeyError as missing:
            raise record.fail(f"the file has no column {missing}") from None
        rows += [Row(run, q, v, "authors", path.name, record.place) for q, v in values.items()]
    # Counts that all fit another element show a wrong name. Any other wrong count is a difference.
    counts = [row for row in rows if row.quantity == "dofs"]
    if not any(row.value == row.run.dofs for row in counts):
        for space, sobolev, dim in product(("trimmed", "tensor"), SOBOLEV, (2, 3)):
            other = partial(replace, space=space, sobolev=sobolev, dim=dim)
            if all(row.value == other(row.run).dofs for row in counts):
                raise UnplacedFile(
                    f"{counts[0].place}: {counts[0].value} DOFs, but the file's name says "
                    f"{counts[0].run}, which has {counts[0].run.dofs}"
                )
    return rows


def _identify(name: re.Match[str], record: Record) -> tuple[Run, dict[str, str]]:
    """The run of a row, and the column of each of its errors."""
    space = "trimmed" if name["element"].startswith("s") else "tensor"
    if name["count"]:
        sobolev = _SOBOLEV.get(name["element"], "Hdiv")
        return make_run("count", space, 3, record.integer("degree"), CELLS, sobolev), {}
    if name["eigenvalue"]:
        # These files have no column for the order, but the DOFs give it away.
        for degree in range(1, MAX_DEGREE + 1):
            if (run := make_run("maxwell", space, 3, degree, CELLS)).dofs == record.integer("dofs"):
                return run, {f"error_at_{name['eigenvalue']}": "error"}
        raise record.fail(f"no order has {record.integer('dofs')} DOFs on {CELLS}^3 cubes")
    if record.integer("order") != int(name["order"]):
        raise record.fail(
            f"the order is {record.integer('order')}, but the name says {name['order']}"
        )
    problem, size = _PROBLEMS[name["problem"]], (int(name["dim"]), int(name["order"]))
    if not 1 <= size[1] <= 100 or not 1 <= record.integer("n") <= 10**6:
        raise record.fail("the order must be from 1 to 100, and N from 1 to 1000000")
    sobolev = _SOBOLEV.get(name["element"], "") if problem == "projection" else ""
    run = make_run(problem, space, *size, record.integer("n"), sobolev)
    errors = {"error": "error"}
    if run.problem == "mixed-poisson":
        errors["flux_error"] = "h2error" if "h2error" in record.cells else "error2"
    return run, errors
