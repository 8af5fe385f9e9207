"""`sminus exam`: its meshes, its key, and the diagnosis of faults in a real assembly."""

import csv
import json
import re
from collections import Counter, defaultdict
from itertools import combinations

import numpy as np
import pytest

from sminus_verify import grade_exam, write_exam
from sminus_verify.definition.complexes import COMPLEXES
from sminus_verify.definition.forms import face_dimension, faces
from sminus_verify.exam import key, meshes
from sminus_verify.exam.tasks import ORDERS, task_named, tasks_of
from tests.support import ROOT, python, sminus, sminus_json
from tests.verification import candidate


@pytest.mark.parametrize("dim", [2, 3])
def test_every_orientation_occurs_on_the_turned_mesh(dim):
    grid = meshes.grid("turned", dim)
    for m in range(1, dim):
        entities, count = [f for f in faces(dim) if face_dimension(f) == m], 2 * m**2
        uses, between, own = defaultdict(list), set(), defaultdict(set)
        for cell, face in ((cell, face) for cell in grid.cells.tolist() for face in entities):
            uses[frozenset(vertices := meshes.on_entity(cell, face))].append((face, vertices))
        for sharing in uses.values():
            for (face, first), (other, second) in combinations(sharing, 2):
                between.add(tuple(map(first.index, second)))
                own[face].add(candidate.orientation(first))
                own[other].add(candidate.orientation(second))
        assert len(between) == count
        assert [len(own[face]) for face in entities] == [count] * len(entities)


@pytest.mark.parametrize("name", meshes.MESHES)
@pytest.mark.parametrize("dim", [2, 3])
def test_the_cells_are_right_handed_and_only_the_trilinear_ones_are_not_affine(name, dim):
    cells, vertices = grid = meshes.grid(name, dim)
    corners = meshes.corners(dim).astype(float)
    det = np.linalg.det([candidate.geometry(vertices[cell], corners)[1] for cell in cells])
    assert det.min() > 0.4 * det.mean()
    assert (np.ptp(det, axis=1) > 1e-3 * det.mean()).mean() == pytest.approx(
        float(name == "trilinear"), abs=0.2
    )
    assert len(meshes.boundary(grid)) == 2 * dim * meshes.CELLS ** (dim - 1)


def sit(folder, *choice, fault=None, keep=lambda task: True):
    tasks = filter(keep, write_exam(folder, *choice))
    return {task["task"]: candidate.answer(folder, task, fault) for task in tasks}


@pytest.mark.parametrize("complex", COMPLEXES)
@pytest.mark.parametrize(
    ("dim", "orders"),
    [
        (2, (1, 3)),
        pytest.param(3, (1,), marks=pytest.mark.later),
        pytest.param(2, (2, 4, 5, 6), marks=pytest.mark.slow),
        pytest.param(3, (2, 3, 4), marks=pytest.mark.slow),
    ],
)
def test_a_sound_code_passes(tmp_path, complex, dim, orders):
    grade = grade_exam(sit(tmp_path, complex, orders, [dim]), tmp_path)
    assert (grade.passed, grade.findings, grade.unanswered) == (True, [], [])


def test_every_trilinear_task_is_stored_and_confirmed():
    with key.TRILINEAR.open() as file:
        rows = list(csv.DictReader(file))
    every = tasks_of(COMPLEXES, ORDERS, (2, 3))
    assert {row["task"] for row in rows} == {str(t) for t in every if t.mesh == "trilinear"}
    for row in rows:
        assert float(row["confirmation"]) == pytest.approx(float(row["answer"]), rel=1e-8, abs=0)


DIAGNOSES = {
    "sign": ("turned", "wrong on turned ones: look at the orientation of (faces|edges)"),
    "transposed": ("rotated", "transposed"),
    "constant det": ("trilinear", "det J"),
    "free edge": ("boundary", "which unknowns the condition fixes"),
    "few points": ("quadrature", "with 3 Gauss points"),
    "derivative": ("derivative", "look at the (curl|divergence)"),
    "degree": ("degree", "answers of degree 3, not 2"),
}


@pytest.mark.parametrize("fault", DIAGNOSES)
@pytest.mark.parametrize(
    ("dim", "space"),
    [(2, "Hcurl"), *(pytest.param(3, s, marks=pytest.mark.later) for s in ("Hcurl", "Hdiv"))],
)
def test_a_planted_fault_gets_its_diagnosis(tmp_path, fault, dim, space):
    answers = sit(tmp_path, "trimmed", [2], [dim], fault=fault, keep=lambda t: t["space"] == space)
    (finding,) = grade_exam(answers).findings
    assert finding["cause"] == DIAGNOSES[fault][0]
    assert re.search(DIAGNOSES[fault][1], finding["diagnosis"])


RIGHT = {str(task): key.expected(task) for task in tasks_of(["tensor"], [2], [2])}


@pytest.mark.parametrize(
    ("cause", "change"),
    [
        ("precision", lambda name, value: value * 1.0004),
        ("printing", lambda name, value: f"{value:.4g}"),
        ("not-finite", lambda name, value: "-nan" if "turned" in name else value),
        ("squared", lambda name, value: value**2),
        ("space", lambda name, value: 0),
        ("eigensolver", lambda name, value: 2 * value if "cavity" in name else value),
        ("family", lambda name, _: key.expected(task_named(name.replace("tensor", "trimmed")))),
    ],
)
def test_other_patterns_of_answers(tmp_path, cause, change):
    lines = [f"{name},{change(name, value)}" for name, value in RIGHT.items()]
    (tmp_path / "a.csv").write_text("\n".join(["task,answer", *lines]))
    grade = grade_exam(tmp_path / "a.csv")
    assert (grade.passed, {finding["cause"] for finding in grade.findings}) == (False, {cause})


TEXT = "task,answer\n" + "".join(f"{name},{value:.11e}\n" for name, value in RIGHT.items())


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.replace("\n", "\r\n").replace(",", "\t").encode("utf-16"),
        ("My code, 2026\n" + TEXT.upper().replace(",", " ; ").replace(".", ",")).encode(
            "utf-8-sig"
        ),
        TEXT.replace("e-0", "D-0").replace("answer", "Value").encode(),
    ],
)
def test_answers_as_people_write_them(capsys, tmp_path, data):
    (tmp_path / "answers.csv").write_bytes(data)
    assert sminus_json(capsys, "exam", "--grade", tmp_path / "answers.csv")["passed"]


def test_an_unanswered_task_is_listed_and_is_no_pass(capsys, tmp_path):
    choice = ["--complex", "tensor", "--cell", "quadrilateral", "--degrees", "2-3"]
    assert sminus(capsys, "exam", "--out", tmp_path / "exam", *choice)[0] == 0
    header, first, *others = TEXT.splitlines()
    (answers := tmp_path / "<b>.csv").write_text(
        "\n".join([header, first.split(",")[0] + ",", *others])
    )
    status, out, _ = sminus(capsys, "exam", "--grade", answers, "--html", tmp_path / "a.html")
    assert status == 1
    for text in (out, (tmp_path / "a.html").read_text()):
        assert all(part in text for part in (first.split(",")[0], "all of tensor 2D H1 r=3"))
        assert "<b>" not in text
    statuses = Counter(row["status"] for row in grade_exam(answers, tmp_path / "exam").tasks)
    assert statuses == {"right": len(RIGHT) - 1, "unanswered": len(RIGHT) + 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("task,answer\n", "nothing to grade"),
        (TEXT.partition("\n")[2], "Begin with the line"),
        (TEXT.replace("h1", "h2"), "line 2: there is no task"),
        (TEXT + TEXT.split()[1], "there twice"),
        (TEXT.replace("e-0", "x", 1), "line 2: the answer is"),
    ],
)
def test_a_bad_file_gets_one_line(capsys, tmp_path, text, message):
    (tmp_path / "answers.csv").write_text(text)
    status, out, err = sminus(capsys, "exam", "--grade", tmp_path / "answers.csv")
    assert (status, out, err.count("\n"), message in err) == (2, "", 1, True)


def test_an_order_past_the_limit_writes_nothing(capsys, tmp_path):
    assert sminus(capsys, "exam", "--out", tmp_path / "exam", "--degrees", "6-7")[0] == 2
    assert not list(tmp_path.iterdir())


def test_it_needs_no_element_and_no_firedrake(tmp_path):
    (tmp_path / "a.csv").write_text(TEXT)
    code = (
        "import sys; sys.modules.update(dict.fromkeys(('sminus', 'firedrake', 'FIAT')));"
        "from sminus_verify.cli import main; main(['exam', '--grade', 'a.csv', '--json'])"
    )
    assert json.loads(python("-c", code, cwd=tmp_path).stdout)["passed"]


@pytest.mark.parametrize("program", sorted(ROOT.glob("examples/exam_*.py")), ids=lambda p: p.name)
def test_a_program_that_sits_it_is_short(program):
    assert len(program.read_text().splitlines()) < 60


@pytest.mark.slow
@pytest.mark.parametrize(
    ("library", "faults"), [("ngsolve", []), ("skfem", ["tensor 2D Hcurl r=1"]), ("dolfinx", [])]
)
def test_what_the_audit_says_of_an_optional_library(tmp_path, library, faults):
    pytest.importorskip(library)
    write_exam(tmp_path, "tensor", [1, 2])
    (tmp_path / "a.csv").write_text(python(ROOT / f"examples/exam_{library}.py", tmp_path).stdout)
    assert [finding["element"] for finding in grade_exam(tmp_path / "a.csv").findings] == faults
