"""The errors that the command line reports in one line."""


class InputError(ValueError):
    """The user asked for something that cannot be done. The message says what to do instead."""


class SolveError(RuntimeError):
    """A solver did not converge, so there is no result."""
