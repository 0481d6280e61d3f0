"""The kinds of value that settings and control calls take. Each says so, for the error messages."""

from typing import Annotated, Final

from msgspec import Meta, Struct

MAX_SPEED: Final = 86_400
COMP_ID: Final = r"\A[A-Za-z0-9_][A-Za-z0-9_.-]{0,31}\Z"
SYMBOL: Final = r"\A[!-~]([ -~]{0,8}[!-~])?\Z"

Flag = Annotated[bool, Meta(description="true or false")]
Host = Annotated[str, Meta(min_length=1, description='an address such as "127.0.0.1"')]
Port = Annotated[
    int, Meta(ge=0, le=65_535, description="a port up to 65535, or 0 for any free one")
]
Mic = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9]{4}\Z", description='a MIC such as "XNAS"')]
FileName = Annotated[str, Meta(pattern=r"\A[^\x00]+\Z", description='a path such as "symbols.csv"')]
Start = Annotated[str, Meta(description='New York time such as "2019-11-05T10:30:00", or "now"')]
Speed = Annotated[
    float, Meta(ge=0, le=MAX_SPEED, description=f"a number from 0 (still) to {MAX_SPEED}")
]
CompId = Annotated[
    str,
    Meta(
        pattern=COMP_ID,
        description='up to 32 letters, digits, dots, dashes or underscores, such as "FIRM1"',
    ),
]


class Table(Struct, forbid_unknown_fields=True, frozen=True):
    pass
