"""The errors that are the user's to mend."""


class UserError(Exception):
    """Its text names the cause and the mend. It is shown as one line, with no traceback."""


class SettingError(UserError):
    """A setting that proved wrong only in use. Whoever knows the file adds its name."""


class ConflictError(UserError):
    """A sound request that makes no sense in the market's present state. Nothing has changed."""
