"""Read results from files and folders, and write them atomically."""

import csv
import fcntl
import io
from collections.abc import Iterable
from dataclasses import astuple
from decimal import Decimal
from pathlib import Path

from sminus_verify.definition.complexes import COMPLEXES
from sminus_verify.errors import InputError, UnplacedFile
from sminus_verify.paths import COMPUTED, EXACT
from sminus_verify.problems.domains import DOMAINS
from sminus_verify.problems.spec import PROBLEMS, SOBOLEV, SPACES, Run
from sminus_verify.results.authors import authors_rows
from sminus_verify.results.rows import COLUMNS, COUNTS, FORMAT, KEY_COLUMNS, Row, is_quantity
from sminus_verify.results.table import Record, read_records
from sminus_verify.text import write_atomically

_FORMULA = tuple("=+-@")  # a spreadsheet would evaluate text that starts like this


def read(path: Path, skipped: list[str] | None = None) -> list[Row]:
    """The rows of a file, or of the CSV files directly in a folder.

    :param skipped: if given, it gets the cause for each file of a folder that we cannot place.
    """
    if not path.is_dir():
        return _read_file(path)
    files = [
        f for f in sorted(path.iterdir()) if f.suffix.lower() == ".csv" and f.name[0] not in ".~"
    ]
    if not files:
        raise InputError(f"{path}: no CSV file in this folder")
    rows: list[Row] = []
    for file in files:
        try:
            rows += _read_file(file)
        except UnplacedFile as error:
            if skipped is None:
                raise
            skipped.append(str(error))
    return rows


def trusted() -> list[Row]:
    """The exact values, and our own where there is none."""
    return read(EXACT) + [row for row in read(COMPUTED) if row.run.domain != "box"]


def sub_folders(path: Path) -> list[Path]:
    """Those that hold CSV files, which `read` leaves alone."""
    return [
        folder
        for folder in (sorted(path.iterdir()) if path.is_dir() else [])
        if folder.name[0] != "." and next(folder.rglob("*.[cC][sS][vV]"), None)
    ]


def _read_file(path: Path) -> list[Row]:
    records = read_records(
        path,
        lambda names: {"quantity", "value"} <= names or ("dofs" in names and len(names) > 2),
        "A results file has the columns problem, space, dim, degree, cells, quantity and value; "
        "the authors' files have Dofs",
    )
    ours = not records or "quantity" in records[0].cells
    seen: dict[tuple[Run, str], Row] = {}
    for row in map(_row, records) if ours else authors_rows(path, records):
        if (first := seen.setdefault(row.key, row)) is not row:
            line = first.place.rpartition(", ")[2]
            raise InputError(f"{row.place}: {row.quantity} of {row.run} is a duplicate of {line}")
    return list(seen.values())


def _row(record: Record) -> Row:
    if missing := [name for name in ("format", *KEY_COLUMNS, "value") if name not in record.cells]:
        raise record.fail(f"the file has no column {missing[0]!r}")
    if (version := record.integer("format")) != FORMAT:
        raise record.fail(f"format {version} is unknown to this release, which reads {FORMAT}")

    def choice(column: str, names: Iterable[str]) -> str:
        known = {name.lower(): name for name in names}
        if (text := record.cells[column]).lower() not in known:
            raise record.fail(f"{column} is {text[:40]!r}: use one of {', '.join(known.values())}")
        return known[text.lower()]

    def size(column: str, allowed: range) -> int:
        if (value := record.integer(column)) not in allowed:
            raise record.fail(f"{column} is {value}: it must be from {allowed[0]} to {allowed[-1]}")
        return value

    run = Run(
        choice("problem", PROBLEMS),
        choice("domain", DOMAINS),
        choice("space", (*SPACES, *COMPLEXES)),
        choice("sobolev", SOBOLEV),
        size("dim", range(2, 4)),
        size("degree", range(1, 101)),
        size("cells", range(1, 10**6 + 1)),
    )
    if not is_quantity(quantity := record.cells["quantity"].lower()):
        raise record.fail(f"unknown quantity {quantity[:40]!r}")
    value = Decimal(record.integer("value")) if quantity in COUNTS else record.number("value")
    provenance, source = (_unquoted(record.cells.get(name, "")) for name in COLUMNS[-2:])
    return Row(run, quantity, value, provenance.lower(), source, record.place)


def _quoted(text: str) -> str:
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA) else text


def _unquoted(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_FORMULA) else text


def write(path: Path, rows: Iterable[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for row in sorted(rows, key=lambda row: row.order):
        value = str(row.value).lower()
        writer.writerow(
            [
                FORMAT,
                *astuple(row.run),
                row.quantity,
                value,
                *map(_quoted, (row.provenance, row.source)),
            ]
        )
    write_atomically(path, text.getvalue().encode())


def save(path: Path, rows: list[Row]) -> None:
    """Put these runs into a file in place of their old rows, and keep all other runs."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.with_name(f".{path.name}.lock").open("w")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # two jobs may share a folder
        runs = {row.run for row in rows}
        write(
            path,
            [row for row in (read(path) if path.exists() else []) if row.run not in runs] + rows,
        )
