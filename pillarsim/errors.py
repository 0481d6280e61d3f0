"""The errors that are the user's to mend."""


class UserError(Exception):
    """Its text names the cause and the mend. It is shown as one line, with no traceback."""


class SettingError(UserError):
    """A setting that proved wrong only in use. Whoever knows the file adds its name."""
