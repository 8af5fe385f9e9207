"""The CSV files behind the paper's plots. Their names say which experiment they hold."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from sminus_verify.errors import InputError
from sminus_verify.problems.spec import MAX_DEGREE, Run, make_run
from sminus_verify.results.rows import Row
from sminus_verify.results.table import Record

_PROBLEMS = {
    "projection": "projection",
    "primalpoisson": "poisson",
    "mixedpoisson": "mixed-poisson",
}
_SOBOLEV = {"lagrange": "H1", "serendipity": "H1", "nce": "Hcurl", "sminuscurl": "Hcurl"}
_ELEMENT = "(?P<element>lagrange|serendipity|sminus(?:curl|div)?|rtc[ef]|nc[ef]|tensor)"
_NAME = re.compile(
    f"(?P<problem>{'|'.join(_PROBLEMS)})?{_ELEMENT}"
    "(?:(?P<dim>[23])do(?P<order>[0-9]+)|(?P<count>degdofs)|eigenvaluesvalue(?P<eigenvalue>[35]))"
)
CELLS = 16  # of the DOF counts and the eigenvalue sweep


def authors_rows(path: Path, records: list[Record]) -> Iterator[Row]:
    name = _NAME.search(path.stem.lower())
    if name is None or bool(name["dim"]) != bool(name["problem"]):
        raise InputError(
            f"{path}: this has the authors' columns, but its name does not say which experiment "
            "it holds; keep a name like MixedPoissonSminus3dO2.csv"
        )
    for record in records:
        try:
            run, errors = _identify(name, record)
            values = {"dofs": Decimal(record.integer("dofs"))}
            values |= {quantity: record.number(column) for quantity, column in errors.items()}
        except KeyError as missing:
            raise record.fail(f"the file has no column {missing}") from None
        yield from (
            Row(run, q, value, "authors", path.name, record.place) for q, value in values.items()
        )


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
    run = make_run(
        _PROBLEMS[name["problem"]], space, int(name["dim"]), int(name["order"]), record.integer("n")
    )
    errors = {"error": "error"}
    if run.problem == "mixed-poisson":
        errors["flux_error"] = "h2error" if "h2error" in record.cells else "error2"
    return run, errors
