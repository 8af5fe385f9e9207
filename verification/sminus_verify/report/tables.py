"""The tables of the report, as a heading and rows of text."""

from collections.abc import Iterator
from dataclasses import replace

from sminus_verify.problems.spec import Run
from sminus_verify.report.figures import Values, title
from sminus_verify.results.rates import exact_eigenvalues, observed_rates

Table = tuple[str, list[list[str]]]


def _cell(values: Values, run: Run, quantity: str, spec: str) -> str:
    row = values[run].get(quantity)
    return "" if row is None else format(float(row.value), spec)


def eigenvalues(values: Values) -> Iterator[Table]:
    """The paper's table: each cluster on each mesh, with its rate in brackets."""
    cavities = [run for run in sorted(values) if "eigenvalue_1" in values[run]]
    rates = observed_rates(row for run in cavities for row in values[run].values())
    for kind in dict.fromkeys(replace(run, cells=0) for run in cavities):
        runs = [run for run in cavities if replace(run, cells=0) == kind]
        if len(runs) < 2:
            continue
        clusters: dict[tuple[str, ...], int] = {}
        for i, exact in enumerate(exact_eigenvalues(kind.domain, kind.dim), 1):
            name = f"eigenvalue_{i}"
            cells = [
                _cell(values, run, name, ".7f")
                + (f" ({rates[run, name]:.2f})" if (run, name) in rates else "")
                for run in runs
            ]
            if any(cells):
                line = (f"{exact:.12g}", *cells)
                clusters[line] = clusters.get(line, 0) + 1
        rows = [["exact", "times", *(f"N = {run.cells}" for run in runs)]]
        rows += [[exact, str(times), *cells] for (exact, *cells), times in clusters.items()]
        for label, quantity, spec in (
            ("DOFs", "dofs", ",.0f"),
            ("seconds per iteration", "seconds_per_iteration", ".3g"),
        ):
            rows.append([label, "", *(_cell(values, run, quantity, spec) for run in runs)])
        yield f"{title(kind)}: {kind.space}, r = {kind.degree}", rows


def equal_cost(values: Values) -> Iterator[Table]:
    """Tensor order r beside trimmed order r + 1, on the finest mesh that has both."""
    pairs = {}
    for run in sorted(values):
        rival = replace(run, space="trimmed", degree=run.degree + 1)
        paper = run.domain == "box" and (run.problem != "projection" or run.sobolev == "Hcurl")
        if (
            paper
            and run.space == "tensor"
            and "error" in values[run]
            and "error" in values.get(rival, {})
        ):
            pairs[replace(run, cells=0)] = run, rival
    columns = (("dofs", ",.0f"), ("nonzeros", ",.0f"), ("error", ".2e"), ("seconds", ".2f"))
    rows = [
        [
            title(run),
            str(run.cells),
            f"{run.space}, r = {run.degree}",
            *(_cell(values, run, *c) for c in columns),
        ]
        for pair in pairs.values()
        for run in pair
    ]
    if rows:
        header = ["problem", "N", "space", "DOFs", "nonzeros", "error", "seconds"]
        yield "Tensor order r beside trimmed order r + 1", [header, *rows]
