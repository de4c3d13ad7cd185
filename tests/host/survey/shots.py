"""Small records and surveys, made without a tool."""

import numpy as np

from porewave._survey.file import open_survey
from porewave_shared import entries, record
from porewave_shared.holes import Hole

GAIN = 16 * 63 * 2048


def shot(
    station=0, tone=0, run=1, flags=0, clipped=(), peaks=(0.5, 0.01, 0.02), noise=1e-4, **head
):
    """A monitor and hydrophones whose peaks and noise are fractions of full scale."""
    fields = dict.fromkeys(record.Head._fields, 0) | {
        "kind": record.PRBS,
        "flags": flags,
        "bits": 12,
        "run": run,
        "station": station,
        "tone": tone,
        "waves": len(peaks),
        "time_ms": 1_700_000_000_000 + 60_000 * (1000 * run + station),
        "source_mm": 10_000 + 2000 * station,
        "wheel_mm": record.NO_WHEEL,
        "clock_hz": 48_000_000,
        "frame_ticks": 4800 * (1 + tone),
        "chips": 63,
        "cycles": 2,
        "samples_per_cycle": 4,
    }
    lag = np.arange(-8, 32)
    shape = np.clip(1 - np.abs(lag) / 8, 0, 1) * np.cos(np.pi * lag / 2)
    waves = [
        record.Wave(n, int(n in clipped), 0, 16, len(lag), 2000 * n, 96 * n, -3, noise * GAIN)
        for n in range(len(peaks))
    ]
    samples = [np.round(peak * GAIN * shape).astype("<i4").tobytes() for peak in peaks]
    holes = Hole("A", 0, 0, 0, 0, 0), Hole("B", 70_000, 0, 0, 0, 0)
    return record.encode(record.Record(record.Head(**fields | head), *holes, waves, samples))


def write_survey(path, payloads):
    """Store the payloads as one log, and return its last CRC."""
    chain, crc = [], 0
    for serial, payload in enumerate(payloads, 1):
        previous, crc = crc, entries.checksum(bytes(8), serial, crc, payload)
        chain.append((bytes(8), serial, previous, crc, payload))
    with open_survey(path, create=True) as survey:
        survey.add("0123456789abcdef", bytes(8), chain, {})
    return crc
