"""Published values that a correct code does not match. docs/paper.md demonstrates each reason."""

from sminus_verify.results.rows import COUNTS, ERRORS, Row


def known_reason(reference: Row, result: Row) -> str:
    """Why the two differ, or nothing if no reason is known."""
    if reference.provenance not in ("paper", "authors") or result.value <= 0:
        return ""
    run, ratio = reference.run, float(reference.value / result.value)
    gap = abs(float(reference.value - result.value))
    if reference.quantity in COUNTS:
        if reference.quantity == "nonzeros" and 1 / 27 < ratio < 1 / 24:
            return "The paper's nonzero counts are about the share of one of its 24 ranks."
        return ""
    vector = run.sobolev in ("Hcurl", "Hdiv")
    if run.space == "trimmed" and vector and run.degree >= 4 and (0.4 < ratio < 6 or gap < 1e-8):
        return "From order 4, the authors' H(curl) and H(div) elements span another space."
    floor = {"maxwell": 1e-9, "poisson": 6e-11 * (run.dim == 3)}.get(run.problem, 0)
    if reference.quantity in ERRORS and gap < floor:
        return "The authors' value includes the error of their solver, which levels off here."
    return ""
