"""Reads a config file, and the variables that override it, into checked settings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import msgspec

from exchange.book.market import Security
from exchange.editions import EDITIONS, Edition
from exchange.prices import format_price, highest_price
from exchange.terms import Role
from exchange.venues import VENUES, Venue
from gateway.accounts import Account
from marketdata.sockets import Address
from pillarsim.errors import UserError
from pillarsim.market.calendar import parse_moment
from pillarsim.partitions import WHOLE, Partition
from pillarsim.printing import printable
from pillarsim.reading.text import read_text
from pillarsim.settings.accounts import read_accounts
from pillarsim.settings.feeds import read_feeds
from pillarsim.settings.model import ConfigFile, SymbolTable
from pillarsim.settings.sources.environment import Data, Environment
from pillarsim.settings.sources.spelling import respell
from pillarsim.settings.sources.symbols_file import read_symbols
from pillarsim.settings.sources.toml import line_of, read_toml
from pillarsim.validation import convert, read_price


@dataclass(frozen=True)
class Settings:
    file: ConfigFile
    """As written, with the rows of `symbols_file` among its symbols."""
    venue: Venue
    edition: Edition
    accounts: tuple[Account, ...]
    securities: tuple[Security, ...]
    latencies: dict[str, int]
    """In nanoseconds, by each Away Market's MIC."""
    feeds: dict[str, Address]
    partition: Partition = WHOLE
    """The symbols and feeds above are its share."""
    elsewhere: dict[str, str] = field(default_factory=dict)
    """What to say of each symbol that another partition has."""


def shipped_config() -> Path:
    """A wheel carries `config/` inside the package. A checkout has it beside."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "data" / "default.toml"
    return installed if installed.exists() else package.parent / "config" / "default.toml"


def load_settings(path: Path, environment: Environment | None = None) -> Settings:
    environment = environment or Environment({})
    with _at(f"{path}: "):
        text, keys = read_text(path), ConfigFile.__struct_fields__
        written = read_toml(text, keys)

    def located(error: UserError) -> UserError:
        # Each error begins with its key. One from the symbols file has a line of its own.
        key = re.match(r"(?!symbols_file .*: line \d)[^\s:]{1,200}", str(error))
        line = key and line_of(key[0], text, keys)
        return UserError(f"{error} (at line {line})" if line else str(error))

    try:
        table = cast("Data", respell(written, ConfigFile))
    except UserError as error:
        raise UserError(printable(f"{path}: {located(error)}")) from None
    if is_shipped := path == shipped_config():
        _drop_foreign_roles(table, environment)
    environment.apply(table)
    if is_shipped:
        _drop_absent_dmms(table, environment)
    try:
        return read_settings(table, path.parent)
    except UserError as error:
        raise environment.blame(error, f"{path}: {located(error)}") from None


def _drop_foreign_roles(shipped: Data, environment: Environment) -> None:
    """The user cannot edit the shipped file, so it gives way to the variables."""
    if (venue := VENUES.get(environment.venue)) is not None:
        roles = {*venue.size_caps, Role.DROP_COPY}
        sessions = shipped["sessions"]
        shipped["sessions"] = [each for each in sessions if each.get("role", Role.MEMBER) in roles]


def _drop_absent_dmms(shipped: Data, environment: Environment) -> None:
    dmms = {each.get("comp_id") for each in shipped["sessions"] if each.get("role") == Role.DMM}
    for number, symbol in enumerate(shipped["symbols"]):
        if symbol.get("dmm") not in dmms and not environment.origin(f"symbols[{number}].dmm"):
            symbol.pop("dmm", None)


def read_settings(table: object, folder: Path) -> Settings:
    file = convert(table, ConfigFile)
    venue = VENUES[file.venue]
    with _at("clock.start: "):
        parse_moment(file.clock.start)
    accounts = read_accounts(file.sessions, venue)
    symbols = [(f"symbols[{number}].", symbol) for number, symbol in enumerate(file.symbols)]
    if file.symbols_file is not None:
        path = folder / file.symbols_file
        with _at(f"symbols_file {path}: "):
            symbols += [(f"symbols_file {path}: {line}: ", row) for line, row in read_symbols(path)]
    return Settings(
        msgspec.structs.replace(file, symbols=[symbol for _, symbol in symbols], symbols_file=None),
        venue,
        EDITIONS[str(file.edition)],
        accounts,
        _read_securities(symbols, accounts),
        _read_latencies(file, venue),
        read_feeds(file.marketdata),
    )


@contextmanager
def _at(where: str) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(printable(f"{where}{error}")) from None


def _read_securities(
    symbols: list[tuple[str, SymbolTable]], accounts: tuple[Account, ...]
) -> tuple[Security, ...]:
    dmms = {account.comp_id for account in accounts if account.role is Role.DMM}
    securities: dict[str, Security] = {}
    for where, table in symbols:
        with _at(where):
            if table.symbol in securities:
                raise UserError(f"symbol {table.symbol} is listed twice: remove one")
            if table.dmm is not None and table.dmm not in dmms:
                raise UserError(
                    f'dmm {table.dmm} must be the comp_id of a session with role = "dmm"'
                )
            close = read_price("prev_close", table.prev_close)
            if close > highest_price(close):
                raise UserError(f"prev_close must be at most {format_price(highest_price(close))}")
            securities[table.symbol] = Security(
                table.symbol, table.listing.upper(), close, table.dmm or "", table.luld_tier
            )
    if not securities:
        raise UserError("symbols is empty: add a [[symbols]] table with symbol and prev_close")
    return tuple(securities.values())


def _read_latencies(file: ConfigFile, venue: Venue) -> dict[str, int]:
    latencies: dict[str, int] = {}
    for number, market in enumerate(file.away_markets):
        mic = market.mic.upper()
        if mic in latencies or mic == venue.mic:
            problem = "is this venue's own" if mic == venue.mic else "is listed twice"
            raise UserError(f"away_markets[{number}].mic {mic} {problem}: use another")
        latencies[mic] = round(market.latency_ms * 1_000_000)
    return latencies
