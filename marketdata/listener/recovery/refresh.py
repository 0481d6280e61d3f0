"""Puts the packets of a refresh group together, whatever their order, into symbols' snapshots."""

from dataclasses import dataclass, field
from typing import Final

from marketdata.xdp.control import RefreshHeader, SymbolIndexMapping
from marketdata.xdp.packets import REFRESH_END, REFRESH_PART, Packet

MAX_PACKETS: Final = 20_000


@dataclass(slots=True)
class Snapshot:
    header: RefreshHeader
    index: int
    messages: list[object] = field(default_factory=list)
    packets: int = 0


class Refreshes:
    def __init__(self) -> None:
        self.has_every_mapping = False
        self._unfinished: dict[int, Snapshot] = {}
        """By the number of the packet that each needs next."""
        self._early: dict[int, Packet] = {}
        self._before: dict[int, tuple[int, int | None]] = {}
        """By where a packet ends: where it begins, and its flag if it is all mappings."""
        self._last_mappings: int | None = None

    def take(self, packet: Packet) -> Snapshot | None:
        """Returns the snapshot that this packet completes."""
        if max(len(self._before), len(self._early), len(self._unfinished)) >= MAX_PACKETS:
            for kept in self._before, self._early, self._unfinished:
                kept.clear()
        first = packet.messages[0] if packet.messages else None
        self._note(packet, isinstance(first, SymbolIndexMapping))
        if not isinstance(first, RefreshHeader):
            return None
        self._early[packet.seq] = packet
        if first.current_packet != 1:
            snapshot = self._unfinished.pop(packet.seq, None)
        elif packet.messages[1:] and isinstance(mapping := packet.messages[1], SymbolIndexMapping):
            snapshot = Snapshot(first, mapping.symbol_index)
        else:
            return None
        return None if snapshot is None else self._extend(snapshot, packet.seq)

    def _extend(self, snapshot: Snapshot, seq: int) -> Snapshot | None:
        while (packet := self._early.pop(seq, None)) is not None:
            header, *messages = packet.messages
            snapshot.packets += 1
            if not isinstance(header, RefreshHeader) or header.current_packet != snapshot.packets:
                return None
            snapshot.messages += messages
            if snapshot.packets == snapshot.header.total_packets:
                return snapshot
            seq += len(packet.messages)
        self._unfinished[seq] = snapshot
        return None

    def _note(self, packet: Packet, is_mappings: bool) -> None:
        """A list of mappings is whole if no packet is missing just before its last.

        A short one has no start flag, so it takes the packet before to show where it starts.
        """
        if self.has_every_mapping:
            return
        if packet.messages:
            end = packet.seq + len(packet.messages)
            self._before[end] = packet.seq, packet.flag if is_mappings else None
        if is_mappings and packet.flag == REFRESH_END:
            self._last_mappings = packet.seq
        if (seq := self._last_mappings) is None:
            return
        while seq in self._before and self._before[seq][1] == REFRESH_PART:
            seq = self._before[seq][0]
        self.has_every_mapping = seq == 1 or seq in self._before
