"""Tabulate NGSolve's elements:  sminus points --complex tensor | python values_ngsolve.py"""

import sys

import ngsolve as ng
import numpy as np
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh

# The space, how far below UFL's its degree is, the mapping, and the derivative.
SCALAR = 0, "identity", "derivative", ng.grad
SPACES = {"Q": (ng.H1, *SCALAR), "DQ": (ng.L2, *SCALAR)}
SPACES |= dict.fromkeys(("RTCE", "NCE"), (ng.HCurl, 1, "covariant", "curl", ng.curl))
SPACES |= dict.fromkeys(("RTCF", "NCF"), (ng.HDiv, 1, "contravariant", "div", ng.div))
MESHES = {
    2: MakeStructured2DMesh(quads=True, nx=1, ny=1),
    3: MakeStructured3DMesh(hexes=True, nx=1),
}

for header in sys.stdin:
    _, family, cell, degree, count = header.split()
    points = np.loadtxt([next(sys.stdin) for _ in range(int(count))])
    mesh, (space, lower, mapping, word, d) = MESHES[len(points.T)], SPACES[family]
    V = space(mesh, order=int(degree) - lower)
    midpoints = dict.fromkeys(range(V.ndof), [0.5] * mesh.dim)
    for node in (*mesh.vertices, *mesh.edges, *mesh.faces):
        corners = [mesh[v].point for v in ([node] if node.type == ng.VERTEX else node.vertices)]
        midpoints |= dict.fromkeys(V.GetDofNrs(node), np.mean(corners, axis=0))
    print(f"element {family} {cell} {degree}\nmapping {mapping}")
    u, places = ng.GridFunction(V), mesh(*points.T.copy())
    for i in V.GetDofNrs(ng.ElementId(0)):
        u.vec[:], u.vec[i] = 0, 1
        print("entity", i, *midpoints[i])
        for kind, field in (("value", u), (word, d(u))):
            for point, numbers in zip(points, field(places), strict=True):
                print(kind, i, *point, *numbers)
