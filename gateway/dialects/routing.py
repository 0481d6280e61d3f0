"""FIX's third-party routing fields, which a reply carries the other way round."""

from typing import Final

from gateway.dialects.message import Fields
from gateway.wire.fields import join

_REPLY_TAGS: Final = {
    "SenderSubID": 57,
    "TargetSubID": 50,
    "SenderLocationID": 143,
    "TargetLocationID": 142,
    "OnBehalfOfCompID": 128,
    "DeliverToCompID": 115,
    "OnBehalfOfSubID": 129,
    "DeliverToSubID": 116,
    "OnBehalfOfLocationID": 145,
    "DeliverToLocationID": 144,
}
_NAMES: Final = list(_REPLY_TAGS)


def reverse_route(fields: Fields) -> str:
    for name in _NAMES:
        if name in fields:
            return join(*((tag, fields.get(each)) for each, tag in _REPLY_TAGS.items()))
    return ""
