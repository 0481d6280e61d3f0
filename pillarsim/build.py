"""Which build of the order path is running."""

from typing import Final

from exchange import core

IS_COMPILED: Final = not core.__file__.endswith((".py", ".pyc"))
