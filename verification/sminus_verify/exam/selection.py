"""Which tasks there are, and which of them an exam has."""

from collections.abc import Collection, Iterable
from functools import cache
from itertools import product
from numbers import Integral
from typing import Any

from sminus_verify.definition.complexes import COMPLEXES
from sminus_verify.definition.families import ALL_FAMILIES, complex_of
from sminus_verify.errors import InputError
from sminus_verify.exam import engineering
from sminus_verify.exam.engineering import EngineeringTask
from sminus_verify.exam.tasks import EXTENDED, ORDERS, PROBLEMS, Task
from sminus_verify.meshes import for_exam
from sminus_verify.problems.spec import SOBOLEV

AnyTask = Task | EngineeringTask

# What an exam can be chosen by, and the values of each.
CHOICES: dict[str, Collection[Any]] = {
    "part": ("basic", "extended", "engineering"),
    "complex": tuple(COMPLEXES),
    "dim": (2, 3),
    "order": ORDERS,
    "space": SOBOLEV,
    "family": (*ALL_FAMILIES, *engineering.ELEMENTS),
    "problem": (*PROBLEMS, *engineering.PHYSICS),
}
# An exam that an earlier release wrote lacks these.
LATER_MESHES = ("oblique", "graded")


@cache
def _by_name() -> dict[str, AnyTask]:
    kinds: Any = (COMPLEXES, (2, 3), SOBOLEV, ORDERS, for_exam.MESHES, PROBLEMS)
    tasks: list[AnyTask] = [Task(*parts) for parts in product(*kinds)]
    tasks += [
        EngineeringTask(family, mesh, problem, load)
        for family, mesh, problem in product(
            engineering.ELEMENTS, engineering.MESHES, engineering.PHYSICS
        )
        for load in engineering.MESHES[mesh][0]
    ]
    return {str(task): task for task in tasks if task.is_set}


def task_named(name: str) -> AnyTask:
    if task := _by_name().get(name.strip().lower()):
        return task
    raise InputError(f"there is no task {name[:80]!r}: use the names in the column `task`")


def tasks_of(**given: Iterable[Any] | None) -> list[AnyTask]:
    """The tasks that have one of the given values of each of `CHOICES`. `None` is the default."""
    chosen = {
        name: [values] if isinstance(values, str) else list(values)
        for name, values in given.items()
        if values is not None
    }
    for name, values in chosen.items():
        for value in values or [None]:
            if value not in CHOICES[name] or not isinstance(value, str | Integral):
                what, listed = name.replace("dim", "dimension"), ", ".join(map(str, CHOICES[name]))
                raise InputError(f"the {what} must be one of {listed}, not {value!r}")
    filled = _filled(**chosen)
    tasks = [
        task
        for task in _by_name().values()
        if all(getattr(task, name, allowed[0]) in allowed for name, allowed in filled.items())
    ]
    for name in ("space", "family", "problem"):
        having = {getattr(task, name) for task in tasks}
        if lacking := [value for value in chosen.get(name, ()) if value not in having]:
            raise InputError(f"no task has the {name} {lacking[0]} along with the other choices")
    return tasks


def _filled(**chosen: list[Any]) -> dict[str, list[Any]]:
    """A family or a problem brings its part, and a family its complex."""
    named = [*chosen.get("family", ()), *chosen.get("problem", ())]
    families = [name for name in chosen.get("family", ()) if name in ALL_FAMILIES]
    parts = ["engineering"] * any(n in (*engineering.ELEMENTS, *engineering.PHYSICS) for n in named)
    parts += ["extended"] * any(name in EXTENDED for name in named)
    parts += ["basic"] * bool(not parts or families or set(named) & (PROBLEMS.keys() - EXTENDED))
    complexes = list(map(complex_of, families)) or ["trimmed"]
    return {"part": parts, "complex": complexes, "order": [1, 2, 3], **chosen}


def implied(answered: Collection[AnyTask], **given: Iterable[Any] | None) -> list[AnyTask]:
    """The tasks of the given choices, and else of the parts, cells and so on of the answers."""
    if not answered:
        return []
    for name in ("part", "complex", "dim", "order"):
        occurring = {getattr(task, name) for task in answered if hasattr(task, name)}
        if occurring and name not in given and not (name == "complex" and "family" in given):
            given[name] = occurring
    is_earlier = not any(task.mesh in LATER_MESHES or task.part != "basic" for task in answered)
    return [task for task in tasks_of(**given) if not (is_earlier and task.mesh in LATER_MESHES)]
