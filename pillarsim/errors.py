"""The one kind of error that is the user's to mend."""


class UserError(Exception):
    """Its text names the cause and the mend. It is shown as one line, with no traceback."""
