"""The keys of [journal]."""

from typing import Annotated

from msgspec import Meta

from pillarsim.settings.kinds import Flag, Table


class JournalTable(Table, frozen=True):
    fsync: Flag = False
    keep_days: Annotated[
        int, Meta(ge=0, le=36_500, description="a number of days, or 0 to keep every file")
    ] = 0
