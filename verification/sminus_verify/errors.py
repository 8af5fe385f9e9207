"""The error that the command line reports in one line, with exit status 2."""


class InputError(ValueError):
    """The user asked for something that cannot be done. The message says what to do instead."""
