"""Write reference/exact.csv. The values that it already has are kept, unless it is deleted."""

from tqdm import tqdm

from sminus_verify.paths import EXACT
from sminus_verify.results import files
from sminus_verify.results.exact import stored_rows
from sminus_verify.studies import exact_runs

rows = files.read(EXACT) if EXACT.exists() else []
missing = set(exact_runs()) - {row.run for row in rows}
try:
    for run in tqdm(sorted(missing, key=lambda run: run.dofs), disable=None):
        rows += stored_rows(run)
finally:
    files.write(EXACT, rows)
