"""The right answers: exact on boxes, and stored for trilinear cells."""

import csv
from dataclasses import replace
from decimal import Decimal
from functools import cache

import mpmath
import numpy as np

from sminus_verify.exam import meshes
from sminus_verify.exam.tasks import Task
from sminus_verify.paths import REFERENCE
from sminus_verify.waves import sines
from sminus_verify.waves.arithmetic import decimal, precision
from sminus_verify.waves.blocks import Box
from sminus_verify.waves.cavity import resonances

TRILINEAR = REFERENCE / "exam" / "trilinear.csv"


def expected(task: Task, points: int = 0) -> float:
    """:param points: of a Gauss rule on a box, in place of exact integrals of u and f."""
    if task.mesh == "trilinear":
        return _stored()[str(task)]
    return _on_a_box(task if task.mesh == "stretched" else replace(task, mesh="aligned"), points)


@cache
def _stored() -> dict[str, float]:
    with TRILINEAR.open(encoding="utf-8") as file:
        return {row["task"]: float(row["answer"]) for row in csv.DictReader(file)}


@cache
def _on_a_box(task: Task, points: int) -> float:
    with precision(60):
        box = Box(tuple(map(Decimal, meshes.sides(task.mesh, task.dim))), meshes.CELLS)
        if task.problem == "cavity":
            return float(resonances(task.case, box, 1, 16)[0])
        solution, load = (
            sines.Approximation(task.case, box, has_walls=task.has_walls, sizes=[*a], points=points)
            for a in task.amplitudes(decimal(+mpmath.pi) / np.array(box.sides))
        )
        return float(sines.riesz(solution, load, has_derivative=task.problem != "projection"))
