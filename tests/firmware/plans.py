"""Small plans, and the records that a tool makes of them."""

import numpy as np

from porewave_shared import record
from porewave_shared.holes import Hole
from porewave_shared.plan import SURVEY, TIMER, Leg, Plan, Tone

DISTANCE_M = 20.0


def tone(**changes):
    return Tone(record.PRBS, 2_000_000, 1000, 63, 2, 4, 1, 8, -2, 16)._replace(**changes)


def burst(**changes):
    return tone(kind=record.BURST, chips=16, cycles=5, window_start=-1, window_chips=6)._replace(
        **changes
    )


def plan(*tones, stations=1, hydrophones=1, **changes):
    """The source steps down by 1 m from 10 m; the string hangs level with its first station."""
    return Plan(
        mode=SURVEY,
        advance=TIMER,
        delay_s=0,
        interval_s=0,
        settle_ms=0,
        tolerance_mm=50,
        wheel_start_mm=0,
        target_snr=0,
        source_hole=Hole("A", 0, 0, 0, 0, 0),
        receiver_hole=Hole("B", round(1000 * DISTANCE_M), 0, 0, 0, 0),
        offsets_mm=tuple(range(0, 1000 * hydrophones, 1000)),
        tones=tones or (tone(),),
        legs=(Leg(stations, 10000, 1000, 10000, 0, (1 << hydrophones) - 1),),
    )._replace(**changes)


def samples(shot, index):
    """A wave in shares of full scale."""
    return np.frombuffer(shot.samples[index], "<i4") * record.scale(shot.head, shot.waves[index])
