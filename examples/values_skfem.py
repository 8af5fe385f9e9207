"""Tabulate scikit-fem's elements:  sminus points --complex all | python values_skfem.py"""

import sys

import numpy as np
import skfem as fem

ELEMENTS = {"Q 2 1": "Quad1", "Q 2 2": "Quad2", "Q 3 1": "Hex1", "Q 3 2": "Hex2"}
ELEMENTS |= {"S 2 2": "QuadS2", "S 3 2": "HexS2", "DQ 2 0": "Quad0", "DQ 3 0": "Hex0"}
ELEMENTS |= {"DQ 2 1": "Quad1DG", "DQ 3 1": "Hex1DG"}
ELEMENTS |= {"RTCE 2 1": "QuadN1", "RTCF 2 1": "QuadRT1", "NCF 3 1": "HexRT1"}
# The mapping, and the derivative that `lbasis` returns.
KINDS = {"RTCE": ("covariant", "curl"), **dict.fromkeys(("RTCF", "NCF"), ("contravariant", "div"))}


def midpoints(element):
    """The functions come by vertex, edge, facet and interior."""
    cell = element.refdom
    vertices = list(range(cell.nnodes))
    groups = [([[v] for v in vertices], element.nodal_dofs), (cell.edges or [], element.edge_dofs)]
    groups += [(cell.facets, element.facet_dofs), ([vertices], element.interior_dofs)]
    return [
        cell.p[:, corners].mean(axis=1)
        for every, n in groups
        for corners in every
        for _ in range(n)
    ]


for header in sys.stdin:
    _, family, cell, degree, count = header.split()
    points = np.loadtxt([next(sys.stdin) for _ in range(int(count))])
    if name := ELEMENTS.get(f"{family} {len(points.T)} {degree}"):
        element = getattr(fem, f"Element{name}")()
    elif (family, cell) == ("Q", "quadrilateral"):
        element = fem.ElementQuadP(int(degree))
    else:
        continue
    mapping, word = KINDS.get(family, ("identity", "derivative"))
    print(f"element {family} {cell} {degree}\nmapping {mapping}")
    for i, midpoint in enumerate(midpoints(element)):
        print("entity", i, *midpoint)
        for kind, table in zip(("value", word), element.lbasis(points.T, i), strict=True):
            for point, numbers in zip(points, np.atleast_2d(table).T, strict=True):
                print(kind, i, *point, *numbers)
