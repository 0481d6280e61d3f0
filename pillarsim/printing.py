"""Makes text from a firm or from a file safe to show, and shows it."""

import sys


def printable(text: str) -> str:
    """On one line. Spells out what a terminal would obey, or XML could not hold."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def tell(line: str) -> None:
    """On standard error, so that standard output holds only a command's result."""
    print(printable(line), file=sys.stderr, flush=True)
