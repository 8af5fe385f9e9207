"""A small finite element code that sits the exam from its files, with a fault or without.

Its elements are those of the definition. It shares nothing with the exact values.
"""

from collections import Counter, defaultdict
from functools import cache, lru_cache
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh, spsolve

from sminus_verify.adapters.defined import DefinedElement
from sminus_verify.definition import series
from sminus_verify.definition.families import CELLS, Case
from sminus_verify.definition.forms import face_dimension, facets, lies_on
from sminus_verify.definition.symmetry import Symmetry, symmetries
from sminus_verify.exam.meshes import corners, on_entity


@cache
def reference(case, count):
    element, axes = DefinedElement(case), np.eye(case.dim, dtype=int)
    tables = element.tabulate(1, points := series.gauss_grid(case.dim, count))
    weights = series.grid(case.dim, np.polynomial.legendre.leggauss(count)[1] / 2).prod(axis=1)
    slopes = np.stack([tables[tuple(axis)] for axis in axes], axis=2)
    turns = cache(lambda face: np.array(element.transformations(face), dtype=float))
    return element, turns, points, weights, tables[(0,) * case.dim], slopes


def orientation(vertices):
    """The entity's own axes start at its lowest vertex, and lead first to the lower neighbour."""
    dim = len(vertices).bit_length() - 1
    block = np.reshape(vertices, [2] * dim)
    start = np.unravel_index(block.argmin(), block.shape)
    neighbours = [block[tuple(start ^ step)] for step in np.eye(dim, dtype=int)]
    axes = np.argsort(np.argsort(neighbours))
    return symmetries(dim).index(Symmetry(tuple(axes.tolist()), tuple(map(bool, start))))


def geometry(vertices, points):
    """The points in the cell, and the Jacobians there."""
    ends = corners(points.shape[1])[:, None]
    hats = np.where(ends, points, 1 - points)
    slopes = [
        np.delete(hats, axis, 2).prod(axis=2) * (2 * ends[..., axis] - 1)
        for axis in range(points.shape[1])
    ]
    return hats.prod(axis=2).T @ vertices, np.einsum("vi,avq->qia", vertices, slopes)


def mapped(space, values, slopes, jacobians, fault):
    """The functions and their derivatives, each of shape (functions, components, points)."""
    det = np.linalg.det(jacobians)
    det = det.mean() + 0 * det if fault == "constant det" else det
    jacobians = jacobians.mT if fault == "transposed" else jacobians
    covariant, contravariant = np.linalg.inv(jacobians).mT, jacobians / det[:, None, None]

    def times(matrices, fields):
        return np.einsum("qij,fjq->fiq", matrices, fields)

    if space == "Hcurl":
        turn = slopes - slopes.swapaxes(1, 2)
        if len(jacobians[0]) == 2:
            return times(covariant, values), turn[:, [1], 0] / det, det
        return times(covariant, values), times(contravariant, turn[:, [2, 0, 1], [1, 2, 0]]), det
    if space == "Hdiv":
        return times(contravariant, values), np.einsum("fiiq->fq", slopes)[:, None] / det, det
    return values, times(covariant, slopes[:, 0]), det


@lru_cache(maxsize=1)
def assembled(folder, mesh, case, space, count, fault):
    vertices, cells = (
        np.loadtxt(f"{folder}/{mesh}.vertices"),
        np.loadtxt(f"{folder}/{mesh}.cells", int),
    )
    element, turns, points, weights, values, slopes = reference(case, count)
    uses = Counter(frozenset(on_entity(c, f)) for c in cells for f in facets(case.dim))
    numbers, fixed, parts = defaultdict(lambda: len(numbers)), {}, []
    for cell in cells:
        dofs, change = np.zeros(element.dimension, int), np.eye(element.dimension)
        walls = [f for f in facets(case.dim) if uses[frozenset(on_entity(cell, f))] == 1]
        for face, own in filter(lambda pair: pair[1], element.entity_dofs.items()):
            key = frozenset(entity := on_entity(cell, face))
            dofs[own] = [numbers[key, i] for i in range(len(own))]
            if 0 < face_dimension(face) < case.dim:
                is_spoilt = fault == "sign" and orientation(entity) == (1, 5)[case.dim - 2]
                change[np.ix_(own, own)] = turns(face)[orientation(entity)] * (-1) ** is_spoilt
            if any(lies_on(face, wall) for wall in walls):
                fixed[key] = dofs[own]
        x, jacobians = geometry(vertices[cell], points)
        u, du, det = mapped(space, values, slopes, jacobians, fault)
        u, du = (np.tensordot(change, each * (weights * det) ** 0.5, 1) for each in (u, du))
        parts.append((dofs, x, (weights * det) ** 0.5, series.rows(u), series.rows(du)))
    if fault == "free edge":
        del fixed[min(fixed, key=lambda key: (abs(len(key) - 2), sorted(key)))]
    places = np.array([pair for dofs, *_ in parts for pair in product(dofs, dofs)]).T
    mass, stiffness = (
        sparse.csc_array((np.ravel([part[i] @ part[i].T for part in parts]), tuple(places)))
        for i in (3, 4)
    )
    free = np.setdiff1d(np.arange(len(numbers)), [i for dofs in fixed.values() for i in dofs])
    return parts, mass, stiffness * (1.5 if fault == "derivative" else 1), free


def answer(folder, task, fault=None):
    cell = list(CELLS)[task["dim"] - 1]
    case = Case(task["family"], cell, task["degree"] + (fault == "degree"), task["complex"])
    count = task["order"] + 1 if fault == "few points" else (task["quadrature_degree"] + 1) // 2
    parts, mass, stiffness, free = assembled(
        folder, task["mesh"], case, task["space"], count, fault
    )
    free = free if task["problem"] in ("essential", "cavity") else np.arange(mass.shape[0])
    if task["problem"] == "cavity":
        return eigsh(stiffness[free][:, free], 1, mass[free][:, free], sigma=task["shift"])[0][0]

    def field(name, x, root):
        names = {"sin": np.sin, "cos": np.cos, **dict(zip("xyz", x.T, strict=False))}
        return np.ravel([eval(text, names) * root for i in "123" if (text := task[f"{name}_{i}"])])

    load, w = np.zeros((2, mass.shape[0]))
    for dofs, x, root, u, _ in parts:
        load[dofs] += u @ field("f", x, root)
    matrix = mass + stiffness * (task["problem"] != "projection")
    w[free] = spsolve(matrix[free][:, free], load[free], "MMD_AT_PLUS_A")
    return np.linalg.norm([w[dofs] @ u - field("u", x, root) for dofs, x, root, u, _ in parts])
