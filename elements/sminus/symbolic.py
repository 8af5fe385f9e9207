"""The basis as exact SymPy expressions."""

from dataclasses import dataclass
from math import prod

import sympy
from FIAT.reference_element import Cell

from sminus.basis import trimmed
from sminus.components import proxy
from sminus.element import create_element
from sminus.fiat_cells import EntityKey


@dataclass(frozen=True)
class SymbolicFunction:
    """One basis function on the unit cube, in the symbols x, y and z.

    `subset` and `index` place it in the decomposition of Crum et al.: "V", "E", "F" or "I" for
    an entity of dimension 0 to 3, "F-tilde" or "I-tilde" for the Koszul combinations.
    """

    expression: sympy.Expr | tuple[sympy.Expr, ...]
    entity: EntityKey
    subset: str
    index: int


def symbolic_basis(family: str, cell: str | Cell, degree: int) -> list[SymbolicFunction]:
    """The basis of `create_element(family, cell, degree)`, in the same order."""
    element = create_element(family, cell, degree)
    dim, order = element.ref_el.get_spatial_dimension(), element.family_order
    keys = {entity: key for key, entity in element.entities.items()}
    lines = [_line_factors(x, order) for x in sympy.symbols("x y z")[:dim]]
    vector = element.family.is_vector
    result = []
    for form in element.forms:
        values = tuple(
            sympy.Rational(sign * form.terms[sigma])
            * prod(lines[axis][axis in sigma, j] for axis, j in enumerate(form.indices))
            if sigma in form.terms
            else sympy.Integer(0)
            for sigma, sign in proxy(element.family, dim)
        )
        subset = "VEFI"[form.entity.count(None)]
        if vector and element.family.complex is trimmed and form.degree == order:
            subset += "-tilde"
        expression = values if vector else values[0]
        result.append(SymbolicFunction(expression, keys[form.entity], subset, form.degree))
    return result


def _line_factors(x: sympy.Symbol, order: int) -> dict[tuple[bool, int], sympy.Expr]:
    legendre = [sympy.expand(sympy.legendre(j, 2 * x - 1)) for j in range(order + 1)]
    factors = {(False, 0): 1 - x, (False, 1): x}
    factors |= {(False, j): legendre[j] - legendre[j - 2] for j in range(2, order + 1)}
    return factors | {(True, j + 1): legendre[j] for j in range(order)}
