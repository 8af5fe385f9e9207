"""The flags that choose elements, which `verify` and `points` share."""

import argparse
from collections.abc import Collection
from dataclasses import replace

from sminus_verify.cli.output import integers
from sminus_verify.definition.complexes import COMPLEXES
from sminus_verify.definition.families import (
    ALL_FAMILIES,
    CELLS,
    OLDER_NAMES,
    OUR_TENSOR_FAMILIES,
    Case,
    complex_of,
    degrees_of,
    families_on,
)
from sminus_verify.errors import InputError

DEFAULT_DEGREE = 6


def add_list(
    parser: argparse.ArgumentParser, flag: str, choices: Collection[str], default: str
) -> None:
    parser.add_argument(
        flag,
        action="extend",
        nargs="+",
        choices=tuple(choices),
        metavar=flag[2:].upper(),
        help=f"any of {', '.join(choices)} (default: {default})",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = (*ALL_FAMILIES, *OLDER_NAMES, *OUR_TENSOR_FAMILIES[:3])
    add_list(parser, "--complex", (*COMPLEXES, "all"), "trimmed, or that of each --family")
    add_list(parser, "--family", names, "the four of each complex")
    add_list(parser, "--cell", CELLS, "quadrilateral and hexahedron")
    parser.add_argument(
        "--degrees",
        type=integers,
        help=f"UFL degrees, as in 1-8 or 2,4-6 (default: up to {DEFAULT_DEGREE}; DPC and DQ start "
        "at 0)",
    )


def _complexes(options: argparse.Namespace) -> list[str]:
    chosen = options.complex or ()
    return [name for name in COMPLEXES if name in chosen or "all" in chosen]


def _families(options: argparse.Namespace) -> list[str]:
    """A name of our tensor family stands for the usual one on each cell."""
    dims, chosen = [CELLS[cell] for cell in options.cell or ("quadrilateral", "hexahedron")], []
    for name in options.family or ():
        if name in OUR_TENSOR_FAMILIES:
            slot = OUR_TENSOR_FAMILIES.index(name)
            chosen += [COMPLEXES["tensor"].families[dim][slot] or name for dim in dims]
        else:
            chosen.append(OLDER_NAMES.get(name, name))
    return list(dict.fromkeys(chosen))


def chosen(options: argparse.Namespace) -> list[Case]:
    """The elements that the flags choose. Neighbours stay together, so that each is built once."""
    cells = list(dict.fromkeys(options.cell or ("quadrilateral", "hexahedron")))
    complexes, families = _complexes(options), _families(options)
    kinds = [
        (family, cell, complex)
        for complex in complexes or (COMPLEXES if families else ["trimmed"])
        for cell in cells
        for family in families_on(cell, complex)
        if not families or (family in families and (complexes or complex == complex_of(family)))
    ]
    for family in set(families) - {family for family, _, _ in kinds}:
        Case(family, cells[0], 1, (*complexes, "")[0])  # raises, and says what there is instead
    cases = []
    for degree in options.degrees or range(DEFAULT_DEGREE + 1):
        # Degree 0 is a density's alone. Any other degree out of range is the user's mistake.
        lowest = [kind for kind in kinds if degree >= degrees_of(*kind)[0]]
        for family, cell, complex in lowest or (kinds if options.degrees else []):
            cases.append(Case(family, cell, degree, complex))
    return sorted(cases, key=lambda case: case.sequence)


def among(available: list[Case], options: argparse.Namespace) -> list[Case]:
    """The elements of a file that the flags allow. S and DPC join the complexes that it has."""
    vectors = {case.complex for case in available if len(case.proxy) > 1}
    cases = []
    for case in available:
        having = [name for name in COMPLEXES if case.family in families_on(case.cell, name)]
        wanted = [name for name in having if name in (_complexes(options) or vectors)]
        if (
            case.family in (_families(options) or [case.family])
            and case.cell in (options.cell or CELLS)
            and case.degree in (options.degrees or [case.degree])
        ):
            cases += [replace(case, complex=n) for n in wanted or having[: not options.complex]]
    if not cases:
        raise InputError(f"the file has none of these, only {', '.join(map(str, available))}")
    return sorted(cases, key=lambda case: case.sequence)


def absent(present: list[Case], options: argparse.Namespace) -> list[str]:
    """The elements that the flags ask for and a file lacks.

    What no flag chooses is taken from the file. So without --degrees any degree will do.
    """
    is_open = not (options.family or options.complex)
    kinds = {(case.slot, case.complex) for case in present}
    asked = chosen(argparse.Namespace(**vars(options) | ({"complex": ["all"]} if is_open else {})))
    # A family that is named must be there on some cell.
    unseen = {OLDER_NAMES.get(n, n) for n in options.family or ()} - {c.family for c in present}
    cells = options.cell or {case.cell for case in present}

    def name(case: Case) -> str:
        return str(case) if options.degrees else f"{case.family}-{case.cell}"

    return list(
        dict.fromkeys(
            name(case)
            for case in asked
            if (case.cell in cells or case.family in unseen)
            and (not is_open or (case.slot, case.complex) in kinds)
            and name(case) not in set(map(name, present))
        )
    )
