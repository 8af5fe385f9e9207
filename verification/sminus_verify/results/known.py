from sminus_verify.results.rows import Row


def known_reason(reference: Row, result: Row) -> str:
    return ""
