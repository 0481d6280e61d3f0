"""Datagrams, captures and requests are decoded and acted on, or refused with an XdpError.

The first byte picks the reader. The rest is cut into packets at each `CUT`, and their PktSize and
NumberMsgs are put right, unless the first byte says to leave them.
"""

import struct
from contextlib import suppress

import dpkt

from marketdata.capture import datagrams
from marketdata.feeds import FEEDS
from marketdata.listener import Listener
from marketdata.xdp import control, integrated, top
from marketdata.xdp.message import HEADER, XdpError
from marketdata.xdp.packets import ORIGINAL, decode_packet, encode_packet
from pillarsim.watch.display import Board
from tests.fuzz import CUT, saved, scratch
from tests.marketdata.publisher import bench
from tests.marketdata.rig import start, write_capture

DATAGRAMS, REQUESTS, CAPTURE = range(3)
RAW = 0x80


def seeds():
    for make in FEEDS.values():
        feed = make(start(quote=(19_990_000, 100, 20_010_000, 200)))
        opening = [message.encode() for message in (feed.reset(), *feed.opening_state())]
        first = encode_packet(ORIGINAL, 1, 0, opening)
        yield bytes([DATAGRAMS | RAW]) + first
    for kind in *control.MESSAGES, *top.MESSAGES, *integrated.MESSAGES:
        blank = struct.unpack(f"<{kind.LAYOUT}", bytes(struct.calcsize(f"<{kind.LAYOUT}")))
        message = kind(*("B" if isinstance(value, bytes) else 1 for value in blank))
        second = encode_packet(ORIGINAL, 1 + len(opening), 1, [message.encode()] * 2)
        yield bytes([DATAGRAMS]) + first + CUT + second
    for request in bench.resend(1, 9), bench.refresh(0), bench.refresh(1), bench.mapping(0):
        for mode in REQUESTS, REQUESTS | RAW:
            yield bytes([mode]) + bench.packet(request, bench.ALIVE)
    for writer in dpkt.pcap.Writer, dpkt.pcapng.Writer:
        capture = write_capture(scratch() / "seed.pcap", [first, second], writer)
        yield bytes([CAPTURE]) + capture.read_bytes()


def run(data):
    mode, payloads = data[0] if data else 0, data[1:].split(CUT)
    if not mode & RAW:
        payloads = map(_repaired, payloads)
    if mode & 3 == REQUESTS:
        return _answer(payloads)
    if mode & 3 == CAPTURE:
        payloads = []
        with suppress(XdpError):
            payloads += (payload for _, payload in datagrams(saved("fuzz.pcap", data[1:])))
    packets = []
    for payload in payloads:
        with suppress(XdpError):
            packets.append(decode_packet(payload))
    _follow(packets)
    return bool(packets)


def _answer(payloads):
    """Whatever one client sends, the answers are XDP and another client is served."""
    server = bench.Bench(listings=bench.listings(3))
    server.publisher.take(bench.orders(5))
    for payload in payloads:
        server.client.receive(payload)
    server.run(2)
    answers = server.take(bench.RETRANSMISSION) + server.take(bench.REFRESH)
    server.client = server.publisher.connect()
    assert server.ask(bench.resend(1, 1, b"ANOTHER")) == "0"
    return any(packet.messages for packet in answers)


def _follow(packets):
    listener, board = Listener(), Board([])
    for packet in packets:
        for update in listener.updates("bbo", packet):
            board.take(update)
    board.render()


def _repaired(payload):
    end, count = 16, 0
    while end + HEADER.size <= len(payload) and count < 255:
        size, _ = HEADER.unpack_from(payload, end)
        if not HEADER.size <= size <= len(payload) - end:
            break
        end, count = end + size, count + 1
    return struct.pack("<H", end) + payload[2:3] + bytes([count]) + payload[4:end]
