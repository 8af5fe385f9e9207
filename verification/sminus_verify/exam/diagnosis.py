"""From which answers of one element are wrong, to where its fault may be."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import isfinite
from typing import NamedTuple

from sminus_verify.definition.complexes import COMPLEXES
from sminus_verify.exam import key
from sminus_verify.exam.answers import Mark
from sminus_verify.exam.meshes import MESHES
from sminus_verify.exam.tasks import PROBLEMS, Task

DERIVATIVES = {"H1": "gradient", "Hcurl": "curl", "Hdiv": "divergence"}
_BY_MESH = {
    "stretched": "look at the map from the reference cell: its kind, and its factor det J",
    "rotated": "look for a Jacobian that is transposed in the map, or taken to be diagonal",
    "turned": "look at the orientation of {entities}",
    "trilinear": "look for a Jacobian, or a det J, that is taken as constant in a cell",
}


class Diagnosis(NamedTuple):
    cause: str  # a word for programs
    text: str


def diagnose(marks: list[Mark]) -> Iterator[Diagnosis]:
    """Of one element. A fault is named where it first shows, and explains all that builds on it."""
    wrong = [mark for mark in marks if not mark.is_right]
    if not wrong:
        return
    if all(mark.rounds(key.expected(mark.task)) for mark in wrong):
        yield Diagnosis("printing", "right as far as they are printed: print 10 digits or more")
    elif all(not isfinite(mark.answer) for mark in wrong):
        yield Diagnosis("not-finite", "no finite answer: look at why the solve fails")
    elif found := _recognised(marks):
        yield found
    else:
        firsts = [m for m in wrong if not any(_builds_on(m.task, other.task) for other in wrong)]
        yield from dict.fromkeys(_by_pattern(mark, marks) for mark in firsts)


def _builds_on(task: Task, other: Task) -> bool:
    on_mesh = other.mesh in ("aligned", task.mesh) or (
        task.mesh in ("turned", "trilinear") and other.mesh in ("stretched", "rotated")
    )
    is_simpler = PROBLEMS.index(other.problem) <= PROBLEMS.index(task.problem)
    return task != other and on_mesh and (is_simpler or other.mesh != task.mesh)


def _recognised(marks: list[Mark]) -> Diagnosis | None:
    """Whether the answers on the simplest mesh are the right ones to another question."""
    mesh = min((mark.task.mesh for mark in marks), key=MESHES.index)
    marks = [mark for mark in marks if mark.task.mesh == mesh and mark.task.problem != "cavity"]
    if mesh == "trilinear" or all(mark.is_right for mark in marks):
        return None
    own = marks[0].task
    if all(mark.rounds(key.expected(mark.task) ** 2) for mark in marks):
        return Diagnosis("squared", "these are the squares of the errors: take the root")
    for name, step in product(dict.fromkeys([own.complex, *COMPLEXES]), (0, -1, 1)):
        others = [replace(mark.task, complex=name, order=own.order + step) for mark in marks]
        if others[0].order and all(map(Mark.rounds, marks, map(key.expected, others))):
            case = others[0].case
            if name != own.complex:
                text = f"these are the answers of {case.family} of degree {case.degree}"
                return Diagnosis("family", f"{text}, in the {name} family")
            text = f"these are the answers of degree {case.degree}, not {own.case.degree}"
            return Diagnosis("degree", f"{text}: your library may count degrees differently")
    fewest = own.order + 1 + COMPLEXES[own.complex].drop  # with fewer, the matrices change too
    for points in range(fewest, own.order + 5):
        if all(mark.rounds(key.expected(mark.task, points)) for mark in marks):
            text = f"these are the answers with {points} Gauss points along each axis"
            return Diagnosis("quadrature", f"{text}: the quadrature needs {own.order + 5}")
    return None


def _by_pattern(first: Mark, marks: list[Mark]) -> Diagnosis:
    task = first.task
    same = [mark for mark in marks if mark.task.mesh == task.mesh]
    right = [mark.task for mark in marks if mark.is_right]
    digits = min(mark.digits for mark in same if not mark.is_right)
    nearly = f"right to {digits} digits only: look at the quadrature or the solver's tolerance"
    where = f"{task.mesh} cells"

    def holds(mesh: str, *problems: str) -> bool:
        return any(replace(task, mesh=mesh, problem=problem) in right for problem in problems)

    if task.problem == "cavity" and holds(task.mesh, "essential"):
        text = f"on {where} only the eigenvalue is wrong: look at the eigensolver and its tolerance"
        return Diagnosis("eigensolver", text)
    if task.has_walls and holds(task.mesh, "natural") and digits < 5:
        text = f"on {where}, right with a free boundary and wrong with an essential condition"
        return Diagnosis("boundary", f"{text}: look at which unknowns the condition fixes")
    if task.mesh != "aligned" and holds("aligned", task.problem):
        text = f"right on aligned cells and wrong on {task.mesh} ones"
        advice = _BY_MESH[task.mesh].format(entities=_shared_entities(task))
        if task.problem != "projection" and holds(task.mesh, "projection"):
            advice += f", in the {DERIVATIVES[task.space]}"
        return Diagnosis(task.mesh, f"{text}: {advice}")
    if digits >= 2:
        return Diagnosis("precision", nearly)
    if task.problem != "projection" and holds(task.mesh, "projection"):
        name = DERIVATIVES[task.space]
        advice = f"look at the {name}" + ", and at the boundary condition" * task.has_walls
        return Diagnosis("derivative", f"on {where}, right until the {name} enters: {advice}")
    return Diagnosis(
        "space",
        f"wrong already on {where}: look for too few quadrature points, compare your number of "
        "unknowns with the column `dofs`, and check the element with `sminus verify`",
    )


def _shared_entities(task: Task) -> str:
    case = task.case
    having = [
        name
        for dim, name in ((2, "faces"), (1, "edges"))
        if dim < case.dim and case.definition.face_dofs(dim, case.form_degree, case.order)
    ]
    return " and of ".join(having) or "the cells' corners"
