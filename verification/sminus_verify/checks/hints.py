"""What a failure tells the user beyond its defect."""

import shlex
from dataclasses import replace

from sminus_verify.checks.subject import Subject
from sminus_verify.definition import counts
from sminus_verify.definition.families import complex_of, degrees_of


def other_degree(subject: Subject) -> str:
    """The end of a sentence, if the element has the size of the next degree up or down."""
    case = subject.case
    for degree in {case.degree - 1, case.degree + 1} if "element" in vars(subject) else ():
        if degree in degrees_of(case.family, case.cell, case.complex):
            order = replace(case, degree=degree).order
            size = counts.global_dofs(case.complex, case.dim, case.form_degree, order)
            if subject.element.dimension == size:
                return f"; it has the size of degree {degree}, so its degree may be off by one"
    return ""


def repetition(subject: Subject, check: str, exact: bool, seed: int) -> str:
    """A command, or Python for a callable that no command can import."""
    case, implementation = subject.case, subject.implementation
    flags = {"complex": case.complex * (case.complex != complex_of(case.family))}
    flags = {k: v for k, v in (flags | {"variant": implementation.variant}).items() if v}
    if implementation.command is None:
        name = implementation.name.rpartition(".")[2]
        arguments = [name if name.isidentifier() else "create"]
        arguments += map(repr, (case.family, case.cell, case.degree))
        keywords = {"checks": [check], "seed": seed, **flags} | ({"exact": True} if exact else {})
        arguments += [f"{key}={value!r}" for key, value in keywords.items()]
        return f"sminus_verify.verify({', '.join(arguments)})"
    name = "./" * implementation.name.startswith("-") + implementation.name
    words = ["--impl", name, "--family", case.family, "--cell", case.cell]
    words += ["--degrees", str(case.degree), "--check", check, "--seed", str(seed)]
    words += ["--exact"] * exact + [word for k, v in flags.items() for word in (f"--{k}", v)]
    return f"{implementation.command} verify {shlex.join(words)}"
