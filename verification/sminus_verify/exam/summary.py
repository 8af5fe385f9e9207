"""A grade as a table of elements by meshes, in words or on one page that needs no other file."""

from collections import Counter, defaultdict
from html import escape

from sminus_verify.checks.summary import document
from sminus_verify.exam.grade import Grade, element_of
from sminus_verify.exam.meshes import MESHES
from sminus_verify.exam.tasks import task_named


def _verdict(statuses: Counter[str]) -> str:
    if len(statuses) <= 1:
        return next(iter(statuses), "not set").replace("wrong", "WRONG")
    parts = [f"{statuses[name]} {name}" for name in ("wrong", "unanswered") if statuses[name]]
    return f"{', '.join(parts).replace('wrong', 'WRONG')} of {statuses.total()}"


def table(grade: Grade) -> list[list[str]]:
    cells: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for row in grade.tasks:
        task = task_named(row["task"])
        cells[element_of(task)][task.mesh][row["status"]] += 1
    rows = [[name, *(_verdict(own[mesh]) for mesh in MESHES)] for name, own in cells.items()]
    return [["element", *MESHES], *rows]


def findings(grade: Grade) -> dict[str, str]:
    """The elements that each diagnosis is for."""
    elements = defaultdict(list)
    for finding in grade.findings:
        elements[finding["diagnosis"]].append(finding["element"])
    return {diagnosis: ", ".join(names) for diagnosis, names in elements.items()}


def unanswered(grade: Grade) -> list[str]:
    """Each task, or an element that has no answer at all."""
    begun = {element_of(task_named(r["task"])) for r in grade.tasks if r["status"] != "unanswered"}
    pairs = ((name, element_of(task_named(name))) for name in grade.unanswered)
    return list(dict.fromkeys(name if own in begun else f"all of {own}" for name, own in pairs))


def totals(grade: Grade) -> str:
    counts = Counter(row["status"] for row in grade.tasks)
    listed = ", ".join(f"{counts[name]} {name}" for name in ("right", "wrong", "unanswered"))
    return f"{'PASSED' if grade.passed else 'NOT PASSED'}: {listed}"


def page(title: str, grade: Grade) -> str:
    def cell(text: str) -> str:
        kind = "fail" if "WRONG" in text else "pass" if text == "right" else "skip"
        return f'<td class="{kind}">{text}</td>'

    def grid(header: list[str], rows: list[list[str]]) -> list[str]:
        lines = [f"<tr><th>{name}</th>{''.join(map(cell, rest))}</tr>" for name, *rest in rows]
        return ["<table>", f"<tr><th>{'</th><th>'.join(header)}</th></tr>", *lines, "</table>"]

    header, *rows = table(grade)
    parts = [f"<p>{totals(grade)}</p>", *grid(header, rows)]
    for diagnosis, elements in findings(grade).items():
        parts += [f"<h3>{elements}</h3>", f"<p>{escape(diagnosis)}</p>"]
    if wrong := [row for row in grade.tasks if row["status"] == "wrong"]:
        lines = [
            [r["task"], f"{r['answer']}".replace("None", "NaN"), f"{r['expected']}"] for r in wrong
        ]
        parts += ["<h2>Wrong answers</h2>", *grid(["task", "answer", "expected"], lines)]
    if missing := unanswered(grade):
        parts += ["<h2>Unanswered</h2>", "<pre>", *missing, "</pre>"]
    return document(f"Exam of {title}", parts)
