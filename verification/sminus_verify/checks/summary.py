"""Results as a matrix of families by degrees, in words or on one page that needs no other file."""

from collections import Counter, defaultdict
from html import escape

from sminus_verify.checks import Result
from sminus_verify.definition.complexes import COMPLEXES
from sminus_verify.definition.families import CELLS, families_on

Row = tuple[tuple[str, ...], list[list[Result]]]  # its name, and the results at each degree

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; display: block; overflow-x: auto }
th, td { padding: .2em .8em; text-align: left; border: 1px solid #ddd; white-space: nowrap }
.pass { background: #e2f2e6 } .fail { background: #fbdcd5 } .skip { color: #666 }
h3 { font-size: 1em; margin: 1.5em 0 .2em } :target { background: #fff3c4 } p { margin: .3em 0 }
pre { background: #f3f3f3; padding: .5em; white-space: pre-wrap; margin: .3em 0 }
"""


def place(r: Result) -> tuple[int, ...]:
    slot = families_on(r.cell, r.complex).index(r.family)
    return list(COMPLEXES).index(r.complex), CELLS[r.cell], slot, r.degree


def has_other_complexes(results: list[Result]) -> bool:
    return any(result.complex != "trimmed" for result in results)


def matrix(results: list[Result]) -> tuple[list[str], list[Row]]:
    columns = ["complex"] * has_other_complexes(results) + ["cell", "family"]
    degrees = sorted({result.degree for result in results})
    rows: dict[tuple[str, ...], list[list[Result]]] = defaultdict(lambda: [[] for _ in degrees])
    for r in results:
        rows[tuple(getattr(r, name) for name in columns)][degrees.index(r.degree)].append(r)
    return [*columns, *map(str, degrees)], list(rows.items())


def mark(results: list[Result]) -> str:
    statuses = Counter(result.status for result in results)
    if statuses["fail"]:
        return f"FAIL {statuses['fail']}"
    if statuses["pass"]:
        return "ok*" if statuses["skip"] else "ok"
    if any(result.is_partial for result in results):
        return "in part"
    return "skip" if statuses["skip"] else ""


def heading(r: Result) -> str:
    where = f" in the {r.complex} complex" * (r.complex != "trimmed")
    return f"{r.family} {r.cell} degree {r.degree}{where}, {r.check}"


def skips(results: list[Result]) -> list[str]:
    reasons: dict[str, list[str]] = defaultdict(list)
    for r in results:
        if r.status == "skip":
            reasons[r.detail].append(r.check)
    return [
        f"{', '.join(names) if len(names := dict.fromkeys(checks)) < 4 else 'checks'} "
        f"({len(checks)}x): {reason}"
        for reason, checks in reasons.items()
    ]


def totals(results: list[Result]) -> str:
    counts = Counter(result.status for result in results)
    text = f"{counts['pass']} passed, {counts['fail']} failed, {counts['skip']} skipped"
    partial = sum(result.is_partial for result in results)
    return text + f", of which {partial} held in part" * bool(partial)


def page(title: str, results: list[Result]) -> str:
    failures = {r: number for number, r in enumerate(results) if r.status == "fail"}

    def cell(in_cell: list[Result]) -> str:
        tip = escape("\n".join(f"{r.check}: {r.status}" for r in in_cell))
        if failed := [failures[r] for r in in_cell if r in failures]:
            return (
                f'<td class="fail" title="{tip}"><a href="#f{failed[0]}">{mark(in_cell)}</a></td>'
            )
        style = "pass" if "ok" in mark(in_cell) else "skip"
        return f'<td class="{style}" title="{tip}">{mark(in_cell)}</td>'

    header, rows = matrix(results)
    parts = [
        f"<p>Checks: {totals(results)}. The columns are UFL degrees. A * marks an element with a "
        "check that was skipped, or done in part.</p>",
        "<table>\n<tr>" + "".join(f"<th>{name}</th>" for name in header) + "</tr>",
    ]
    for names, cells in rows:
        parts.append(f"<tr>{''.join([*(f'<th>{n}</th>' for n in names), *map(cell, cells)])}</tr>")
    parts += ["</table>", *["<h2>Failures</h2>"] * bool(failures)]
    for r, number in failures.items():
        detail, _, command = map(escape, r.detail.rpartition(" Repeat: "))
        parts.append(f'<h3 id="f{number}">{heading(r)}</h3>\n<p>{detail}</p>\n<pre>{command}</pre>')
    if lines := skips(results):
        parts += ["<h2>Skipped</h2>", *(f"<p>{escape(line)}</p>" for line in lines)]
    return document(f"Audit of {title}", parts)


def document(title: str, parts: list[str]) -> str:
    head = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>{escape(title)}</title>\n<style>{STYLE}</style>\n</head>\n<body>",
        f"<h1>{escape(title)}</h1>",
    ]
    return "\n".join([*head, *parts, "</body>\n</html>\n"])
