"""Translates packets just as they come, with no arbitration or recovery."""

from marketdata.listener.symbols import Symbols
from marketdata.listener.translator import INTEGRATED_TAPE, STATE, TAPE, Mapping, Translator
from marketdata.listener.updates import Counts, Update
from marketdata.xdp.packets import Packet


class Listener:
    def __init__(self) -> None:
        self._mappings: dict[int, Mapping] = {}

    def updates(self, feed: str, packet: Packet) -> list[Update]:
        translator, told = Translator(feed, self._mappings), STATE | TAPE | INTEGRATED_TAPE
        symbols = Symbols(self._mappings, translator, told, Counts(feed), has_snapshots=False)
        symbols.take(packet.seq, packet.messages)
        return translator.updates
