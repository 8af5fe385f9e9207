"""What docs/audit.md says of other libraries."""

import pytest

from sminus_verify import verify
from sminus_verify.definition.families import FAMILIES


def failures(*case):
    return {r.check: r.detail for r in verify(*case) if r.status == "fail"}


def expected_of_fiat(family, cell, degree):
    if family in ("S", "DPC") or degree in (2, 3):
        return set()
    if degree == 1:
        return {"dof-counts"} if cell == "quadrilateral" else set()
    found = {"span"}
    if cell == "hexahedron":
        found |= {"trace-continuity"} if family == "SminusCurl" else set()
        found |= {"exact-sequence"} if degree == 7 else set()
        found |= {"dof-counts", "unisolvence"} if (family, degree) == ("SminusCurl", 7) else set()
    return found


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("cell", "degree"),
    [
        pytest.param(cell, degree, marks=[pytest.mark.slow] * (degree > quick))
        for cell, quick in (("quadrilateral", 4), ("hexahedron", 2))
        for degree in range(1, 8)
    ],
)
def test_fiat(family, cell, degree):
    assert set(failures("fiat", family, cell, degree)) == expected_of_fiat(family, cell, degree)


@pytest.mark.parametrize(
    ("family", "words"), [("SminusCurl", "12 of 111"), ("SminusDiv", "7 of 82")]
)
def test_fiat_leaves_the_space_at_degree_four(family, words):
    (result,) = verify("fiat", family, "hexahedron", 4, checks=["span"])
    assert result.detail.startswith(f"{words} dimensions lie outside")


@pytest.mark.parametrize("family", ["S", "DPC"])
@pytest.mark.parametrize("cell", ["quadrilateral", "hexahedron"])
def test_basix(family, cell):
    results = verify("basix", family, cell, 4)
    assert {r.check for r in results if r.status != "pass"} <= {"exact-sequence", "commuting"}
    assert not [r for r in results if r.status == "fail"]


def test_basix_skips_what_it_lacks():
    assert {r.status for r in verify("basix", "SminusDiv", "quadrilateral", 2)} == {"skip"}


@pytest.mark.parametrize("family", FAMILIES)
def test_symfem_has_the_defined_spaces(family):
    results = verify("symfem", family, "quadrilateral", 2, checks=["dof-counts", "span"])
    assert [r.status for r in results] == ["pass", "pass"]
