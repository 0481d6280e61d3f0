"""The whole state of a run between two batches.

Journals store it by position: add fields only at the end, with a default.
"""

import gc

import msgspec
from msgspec import Struct

from exchange.recovery.checkpoint import load_core, save_core
from exchange.recovery.records import SavedCore
from gateway.gateway import Gateway
from gateway.recovery.checkpoint import load_gateway, save_gateway
from gateway.recovery.records import SavedGateway
from pillarsim.market.away_records import SavedAwayMarkets
from pillarsim.market.simulation import Simulation


class Checkpoint(Struct, array_like=True):
    time: int
    speed: float
    last_step: int
    cores: dict[str, SavedCore]
    away: SavedAwayMarkets
    breakers: dict[int, int]
    gateway: SavedGateway


def save(simulation: Simulation, gateway: Gateway, speed: float) -> bytes:
    """Trading waits for it, so the collector does not look through records that die at once."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return msgspec.msgpack.encode(_record(simulation, gateway, speed))
    finally:
        if was_collecting:
            gc.enable()


def _record(simulation: Simulation, gateway: Gateway, speed: float) -> Checkpoint:
    sequencer = simulation.sequencer
    return Checkpoint(
        sequencer.time,
        speed,
        sequencer.number,
        {symbol: save_core(core) for symbol, core in sequencer.cores.items()},
        simulation.away.save(),
        simulation.breakers.tripped_at,
        save_gateway(gateway),
    )


def decode(data: bytes) -> Checkpoint:
    return msgspec.msgpack.decode(data, type=Checkpoint)


def load(checkpoint: Checkpoint, simulation: Simulation, gateway: Gateway) -> None:
    """Into a blank simulation and its gateway."""
    sequencer = simulation.sequencer
    sequencer.time, sequencer.number = checkpoint.time, checkpoint.last_step
    for symbol, saved in checkpoint.cores.items():
        load_core(sequencer.cores[symbol], saved)
    simulation.away.load(checkpoint.away)
    simulation.breakers.tripped_at = checkpoint.breakers
    load_gateway(gateway, checkpoint.gateway)
