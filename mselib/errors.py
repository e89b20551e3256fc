"""The error that a user can mend."""


class InputError(ValueError):
    """A file, parameter or argument is wrong. The message names it, the place and the cause."""
