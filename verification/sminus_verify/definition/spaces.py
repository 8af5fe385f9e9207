"""The trimmed serendipity spaces and their degrees of freedom.

Gillette and Kloefkorn, Trimmed serendipity finite element differential forms, Math. Comp. 88
(2019). With H_(s,l) the form monomials of degree s and linear degree at least l:

    J_r Lambda^k  = sum over l >= 1 of kappa H_(r+l-1, l) Lambda^(k+1)
    S-_r Lambda^k = P_(r-1) Lambda^k + kappa H_(r-1) Lambda^(k+1)
                    + J_r Lambda^k + d J_r Lambda^(k-1)

The degrees of freedom on a face of dimension m >= k are the integrals of (trace u) ^ q, with q in

    P_(r-2(m-k)-1) Lambda^(m-k) + d H_(r-2(m-k)+1) Lambda^(m-k-1).
"""

from dataclasses import dataclass

from sminus_verify.definition.forms import Form, d, homogeneous, koszul, linear_degree, polynomials


@dataclass(frozen=True)
class Space:
    """P_degree Lambda^k plus the span of `extra`, whose members may depend on each other."""

    dim: int
    form_degree: int
    degree: int
    extra: list[Form]

    def generators(self) -> list[Form]:
        complete: list[Form] = [
            {m: 1} for m in polynomials(self.dim, self.form_degree, self.degree)
        ]
        return complete + self.extra


def _j_space(dim: int, k: int, r: int) -> list[Form]:
    return [
        koszul({monomial: 1})
        for linear in range(1, dim + 1)
        for monomial in homogeneous(dim, k + 1, r + linear - 1)
        if linear_degree(monomial) >= linear
    ]


def shape_functions(dim: int, k: int, r: int) -> Space:
    """S-_r Lambda^k on the cube of dimension `dim`."""
    extra = [koszul({monomial: 1}) for monomial in homogeneous(dim, k + 1, r - 1)]
    extra += _j_space(dim, k, r) + [d(form) for form in _j_space(dim, k - 1, r)]
    return Space(dim, k, r - 1, [form for form in extra if form])


def moment_weights(m: int, k: int, r: int) -> Space:
    """The forms q that give the degrees of freedom on a face of dimension m >= k."""
    degree = r - 2 * (m - k) - 1
    extra = [d({monomial: 1}) for monomial in homogeneous(m, m - k - 1, degree + 2)]
    return Space(m, m - k, degree, [form for form in extra if form])
