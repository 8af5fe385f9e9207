"""Write the folder that a candidate gets: the meshes, the tasks and the instructions."""

import csv
import io
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from sminus_verify.exam import meshes
from sminus_verify.exam.tasks import tasks_of
from sminus_verify.text import write_atomically

TASKS = "tasks.csv"
INSTRUCTIONS = """\
Solve each row of tasks.csv with your own assembly, and write a CSV file with the header
`task,answer` and one line for each task. Print 10 digits or more. Then run

    sminus exam --grade answers.csv

The mesh is MESH.msh, in Gmsh's format 2.2, whose physical group 1 is the whole boundary. The same
mesh is in MESH.vertices and MESH.cells, with a vertex or a cell on each line. There the vertices
count from 0, and a cell's corners are (0,0,0) (1,0,0) (1,1,0) (0,1,0) (0,0,1) (1,0,1) (1,1,1)
(0,1,1). A quadrilateral has the first four. Keep the order of the corners and of the vertices if
your library allows it.

The element is `family` of `degree`, by the names of UFL, in the Sobolev space `space`. It has
`dofs` unknowns, the boundary's included. Below, d is grad in H1, curl in Hcurl and div in Hdiv.

    problem     find w in the space so that, for all v            the answer
    projection  (w, v) = (f, v)                                   the L2 norm of w - u
    natural     (dw, dv) + (w, v) = (f, v)                        the L2 norm of w - u
    essential   the same, with the boundary's unknowns zero       the L2 norm of w - u
    cavity      (dw, dv) = lambda (w, v), with those zero too     the lowest nonzero lambda

The components of u and f are the formulas u_1, u_2, u_3 and f_1, f_2, f_3. A scalar has only the
first. They use x, y, z, sin and cos. The lowest nonzero lambda is the one nearest to `shift`.

For every integral use a Gauss rule that is exact for `quadrature_degree` in each variable, or a
finer one. That is (quadrature_degree + 1) / 2 points along each axis. Use a direct solver.
"""


def write_exam(
    folder: str | PathLike[str],
    complex: str | Iterable[str] = "trimmed",
    degrees: Iterable[int] = (1, 2, 3),
    dims: Iterable[int] = (2, 3),
) -> list[dict[str, Any]]:
    """Write an exam's files, and return the rows of its tasks.csv.

    :param complex: "trimmed", "tensor" or "serendipity", or several.
    :param degrees: the orders r, from 1 to 6.
    """
    tasks = tasks_of([complex] if isinstance(complex, str) else complex, degrees, dims)
    rows, table, texts = (
        [task.row() for task in tasks],
        io.StringIO(),
        {"instructions.txt": INSTRUCTIONS},
    )
    writer = csv.DictWriter(table, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    for name, dim in dict.fromkeys((task.mesh, task.dim) for task in tasks):
        grid = meshes.grid(name, dim)
        texts[f"{name}-{dim}d.msh"] = meshes.gmsh_text(grid)
        for part, array in grid._asdict().items():
            lines = (" ".join(map(repr, line)) + "\n" for line in array.tolist())
            texts[f"{name}-{dim}d.{part}"] = "".join(lines)
    for name, text in (texts | {TASKS: table.getvalue()}).items():
        write_atomically(Path(folder) / name, text.encode())
    return rows
