"""The one error that users are meant to see."""


class InputError(Exception):
    """Bad input or configuration. The message names the place and the cause; exit status 2."""
