"""How order entry turns a request down before it reaches a core."""

from typing import Self

from exchange.causes import Cause, Reason


class RefusalError(Exception):
    """A well-formed request that cannot be taken."""

    def __init__(self, reason: Reason, text: str, rule: str = "") -> None:
        super().__init__(text)
        self.cause = Cause(reason, rule, text)

    @classmethod
    def of(cls, cause: Cause) -> Self:
        return cls(cause.reason, cause.text, cause.rule)
