"""The keys of a config file, as written. Each says what it takes, for the error messages."""

from typing import Annotated, Final, Literal

from msgspec import Meta, Struct, field

from exchange.terms import Role
from gateway.accounts import Profile
from pillarsim.validation import Price

MAX_SPEED: Final = 86_400

Flag = Annotated[bool, Meta(description="true or false")]
Host = Annotated[str, Meta(min_length=1, description='an address such as "127.0.0.1"')]
Port = Annotated[
    int, Meta(ge=0, le=65_535, description="a port up to 65535, or 0 for any free one")
]
Mic = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9]{4}\Z", description='a MIC such as "XNAS"')]
FeedAddress = Annotated[str, Meta(description='an address such as "239.255.7.1:11001"')]
FileName = Annotated[str, Meta(pattern=r"\A[^\x00]+\Z", description='a path such as "symbols.csv"')]
Start = Annotated[str, Meta(description='New York time such as "2019-11-05T10:30:00", or "now"')]
Speed = Annotated[
    float, Meta(ge=0, le=MAX_SPEED, description=f"a number from 0 (still) to {MAX_SPEED}")
]
CompId = Annotated[
    str,
    Meta(
        pattern=r"\A[A-Za-z0-9_][A-Za-z0-9_.-]{0,31}\Z",
        description='up to 32 letters, digits, dots, dashes or underscores, such as "FIRM1"',
    ),
]


class Table(Struct, forbid_unknown_fields=True, frozen=True):
    pass


class ClockTable(Table, frozen=True):
    start: Start = "now"
    speed: Speed = 1.0
    skip_nights: Flag = False


class FixTable(Table, frozen=True):
    host: Host = "127.0.0.1"
    port: Port = 9878


class ControlTable(Table, frozen=True):
    host: Host = "127.0.0.1"
    port: Port = 8080


class MarketDataTable(Table, frozen=True):
    bbo: FeedAddress | None = None
    trades: FeedAddress | None = None
    integrated: FeedAddress | None = None
    interface: Host = "127.0.0.1"
    ttl: Annotated[int, Meta(ge=0, le=255, description="a number of hops from 0 to 255")] = 0


class BackgroundTable(Table, frozen=True):
    seed: Annotated[int, Meta(ge=0, lt=2**32, description="a whole number below 2^32")] = 1
    rate: Annotated[
        float, Meta(ge=0.01, le=50, description="steps a second for each symbol, 0.01 to 50")
    ] = 4.0


class SessionTable(Table, frozen=True):
    comp_id: CompId
    mpid: Annotated[
        str, Meta(pattern=r"\A[A-Za-z0-9]{1,4}\Z", description='up to 4 characters, such as "FRMA"')
    ] = ""
    role: Annotated[Role, Meta(description=f"one of {', '.join(Role)}")] = Role.MEMBER
    profile: Annotated[Profile, Meta(description='"standard" or "pillar"')] = Profile.STANDARD
    password: (
        Annotated[
            str, Meta(pattern=r"\A[ -~]{1,32}\Z", description="1 to 32 ASCII characters, in quotes")
        ]
        | None
    ) = None
    reset_on_logon: Flag = False
    cancel_on_disconnect: Annotated[
        Literal["off", "day", "all"], Meta(description='"off", "day" or "all"')
    ] = "off"
    copies: Annotated[list[str], Meta(description='a list of CompIDs or MPIDs: ["FIRM1"]')] = []
    fills_only: Flag = False


class SymbolTable(Table, frozen=True):
    symbol: Annotated[
        str,
        Meta(
            pattern=r"\A[!-~]([ -~]{0,8}[!-~])?\Z",
            description='1 to 10 ASCII characters, such as "ACME"',
        ),
    ]
    prev_close: Price
    listing: Mic = "XNYS"
    luld_tier: Annotated[Literal[0, 1, 2], Meta(description="1 or 2, or 0 for no bands")] = 1
    in_index: Flag = False
    dmm: CompId | None = None


class AwayMarketTable(Table, frozen=True):
    mic: Mic
    latency_ms: Annotated[
        float, Meta(ge=0, le=3_600_000, description="milliseconds, from 0 to 3600000")
    ] = 0.0


class ConfigFile(Table, frozen=True):
    venue: Annotated[Literal["nyse", "chicago"], Meta(description='"nyse" or "chicago"')] = "nyse"
    edition: Annotated[
        Literal["2019", "current", 2019], Meta(description='"2019" or "current"')
    ] = "2019"
    symbols_file: FileName | None = None
    clock: ClockTable = field(default_factory=ClockTable)
    fix: FixTable = field(default_factory=FixTable)
    control: ControlTable = field(default_factory=ControlTable)
    marketdata: MarketDataTable = field(default_factory=MarketDataTable)
    background: BackgroundTable | None = None
    sessions: Annotated[list[SessionTable], Meta(description="tables headed [[sessions]]")] = []
    symbols: Annotated[list[SymbolTable], Meta(description="tables headed [[symbols]]")] = []
    away_markets: Annotated[
        list[AwayMarketTable], Meta(description="tables headed [[away_markets]]")
    ] = []
