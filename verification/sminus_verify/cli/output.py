"""What the commands share: ranges in, and tables, JSON and progress out."""

import argparse
import json
import os
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from tabulate import tabulate
from tqdm import tqdm


def is_root() -> bool:
    """Whether this process is the one that prints. Known before MPI starts, or without it."""
    ranks = (os.environ.get(name) for name in ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"))
    if "mpi4py.MPI" in sys.modules:
        return bool(sys.modules["mpi4py.MPI"].COMM_WORLD.rank == 0)
    return next(filter(None, ranks), "0") == "0"


def say(text: str = "") -> None:
    if is_root():
        print(text, flush=True)


def say_json(value: Any) -> None:
    say(json.dumps(value, indent=2, allow_nan=False))


def say_table(rows: Iterable[Sequence[Any]], headers: Sequence[Any] = ()) -> None:
    style = "simple" if headers else "plain"
    say(tabulate(list(rows), list(map(str, headers)), tablefmt=style, disable_numparse=True))


def progress(items: Sequence[Any], unit: str) -> Any:
    """A bar on standard error, if a person is watching it."""
    return tqdm(items, unit=unit, leave=False, disable=None if is_root() else True)


def add_json(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--json", action="store_true", help=f"print {what} as JSON")


def integers(text: str) -> list[int]:
    """Read '3', '1-8' or '2,4-6'."""
    values: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,4})\s*(?:-\s*([0-9]{1,4})\s*)?", part)
        span = match and range(int(match[1]), int(match[2] or match[1]) + 1)
        if not span:
            raise argparse.ArgumentTypeError(f"{text!r} is not like 3, 1-8 or 2,4-6")
        values.update(span)
    return sorted(values)
