"""How any XDP message is packed. A subclass gives its type, its layout and its fields."""

import struct
from collections.abc import Callable
from functools import cache, partial
from typing import ClassVar, Final, Self

from msgspec import Struct
from msgspec.structs import astuple

HEADER: Final = struct.Struct("<HH")
U32: Final = 0xFFFFFFFF


class XdpError(ValueError):
    """Bytes that are not XDP."""


class Message(Struct, frozen=True, gc=False):
    TYPE: ClassVar[int]
    LAYOUT: ClassVar[str]
    """For `struct`, from offset 4. Reserved bytes are `x`, and text is `s`."""
    SHORT_SIZES: ClassVar[tuple[int, ...]] = ()
    """Shorter forms that NYSE sends or once sent. Their missing fields read as zero."""

    def encode(self) -> bytes:
        pack, texts = _packer(type(self))
        values = [*astuple(self)]
        for position in texts:
            values[position] = values[position].encode("ascii")
        return pack(*values)

    @classmethod
    def decode(cls, body: bytes) -> Self:
        """Bytes beyond the layout are skipped, as other versions of the feed have more."""
        layout = _compiled(cls.LAYOUT)
        size = HEADER.size + len(body)
        if len(body) < layout.size and size not in cls.SHORT_SIZES:
            raise XdpError(f"a type {cls.TYPE} message has only {size} bytes")
        values = layout.unpack_from(body.ljust(layout.size, b"\0"))
        return cls(
            *(v.rstrip(b"\0").decode("latin-1") if isinstance(v, bytes) else v for v in values)
        )


@cache
def _compiled(layout: str) -> struct.Struct:
    return struct.Struct(f"<{layout}")


@cache
def _packer(kind: type[Message]) -> tuple[Callable[..., bytes], list[int]]:
    """What packs the fields behind their header, and which of them are text."""
    whole = struct.Struct(HEADER.format + kind.LAYOUT)
    blank = _compiled(kind.LAYOUT).unpack(bytes(whole.size - HEADER.size))
    texts = [position for position, value in enumerate(blank) if isinstance(value, bytes)]
    return partial(whole.pack, whole.size, kind.TYPE), texts
