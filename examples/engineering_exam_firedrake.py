"""Sit the engineering part in Firedrake:  python engineering_exam_firedrake.py exam [R] > a.csv

With R, quad8 and hex20 get the reduced Gauss rule.
"""

import csv
import sys

import firedrake as fd
import numpy as np

import sminus
from sminus.solvers import solver_parameters

sminus.install()
ELEMENTS = dict.fromkeys(("quad4", "hex8"), ("S", 1, 2))  # the family, the degree, the points
ELEMENTS |= dict.fromkeys(("quad8", "hex20"), ("S", 2, 2 if sys.argv[2:] else 3))
ELEMENTS |= dict.fromkeys(("quad9", "hex27"), ("Qminus", 2, 3))


def answer(task):
    stem, (family, degree, points) = f"{sys.argv[1]}/{task['mesh']}", ELEMENTS[task["family"]]
    mesh, nodes = sminus.read_mesh(f"{stem}.inp"), np.loadtxt(f"{stem}.vertices")
    f, t = ([float(task[f"{n}_{i}"]) for i in "123" if task[f"{n}_{i}"]] for n in "ft")
    V, rule = fd.VectorFunctionSpace(mesh, family, degree, dim=len(f)), 2 * points - 1
    u, v, u_h = fd.TrialFunction(V), fd.TestFunction(V), fd.Function(V)
    flux, traction = fd.grad(u), fd.Constant(t)
    if task["problem"] == "elasticity":
        young, ratio, pressure = (
            fd.Constant(float(task[n])) for n in ("young", "poisson_ratio", "pressure")
        )
        flux = (
            young
            / (1 + ratio)
            * (fd.sym(flux) + ratio / (1 - 2 * ratio) * fd.div(u) * fd.Identity(len(f)))
        )
        traction = traction - pressure * fd.FacetNormal(mesh)
    load = fd.inner(fd.Constant(f), v) * fd.dx(degree=rule)
    if any(t) or float(task["pressure"]):
        load += fd.inner(traction, v) * fd.ds(mesh.boundaries["LOADED"], degree=rule)
    # The coefficients of S are no values at nodes, but the given values are of a linear field.
    given = np.loadtxt(f"{stem}.{task['problem']}")
    slopes = np.linalg.lstsq(nodes[given[:, 0].astype(int)], given[:, 1:])[0].T
    values = fd.dot(fd.Constant(slopes), fd.SpatialCoordinate(mesh))
    fixed = fd.DirichletBC(V, values, mesh.boundaries["FIXED"])
    a = fd.inner(flux, fd.grad(v)) * fd.dx(degree=rule)
    fd.solve(a == load, u_h, fixed, solver_parameters=solver_parameters("direct", V))
    corners = fd.FunctionSpace(mesh, "Q", 1)
    x = fd.Function(fd.VectorFunctionSpace(mesh, "Q", 1)).interpolate(mesh.coordinates).dat.data_ro
    at_corners = fd.Function(corners).interpolate(
        fd.dot(u_h, fd.Constant(np.eye(len(f))[int(task["component"]) - 1]))
    )
    return at_corners.dat.data_ro[np.linalg.norm(x - nodes[int(task["node"])], axis=1).argmin()]


print("task,answer")
with open(f"{sys.argv[1]}/tasks.csv") as file:
    for task in csv.DictReader(file):
        print(f"{task['task']},{answer(task):.12e}", flush=True)
