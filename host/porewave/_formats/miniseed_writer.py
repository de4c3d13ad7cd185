"""Writing miniSEED 2 a stretch at a time, and naming channels as SEED does."""

import io
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import obspy
from numpy.typing import NDArray

NETWORK = "XX"
"""What the FDSN sets aside for data that belongs to no registered network."""

_TRUE_WITHIN_DEG = 5.0
_ENDINGS = {
    **dict.fromkeys(("east", "e", "x"), "PE"),
    **dict.fromkeys(("north", "n", "y"), "PN"),
    **dict.fromkeys(("up", "z"), "PZ"),
    "ex": "QN",
    "ey": "QE",
    "hx": "FN",
    "hy": "FE",
    "hz": "FZ",
}


def channel_codes(names: Sequence[str], rate_hz: float, heading_deg: float | None) -> list[str]:
    """A code for each name. SEED has 1 and 2 for north and east axes that point elsewhere."""
    band = "J" if rate_hz >= 5000 else "G" if rate_hz >= 1000 else "D"
    turned = abs(((heading_deg or 0) + 180) % 360 - 180) > _TRUE_WITHIN_DEG
    axes = str.maketrans("NE", "12") if turned else {}
    codes = []
    for number, name in enumerate(names, 1):
        code = band + _ENDINGS.get(name.lower(), f"Y{number}").translate(axes)
        codes.append(name if len(name) == 3 and name.isupper() else code)
    if len(set(codes)) < len(codes):
        return [f"{band}Y{number}" for number in range(1, len(names) + 1)]
    return codes


def write_counts(
    file: BinaryIO,
    counts: NDArray[np.int32],
    station: str,
    codes: Sequence[str],
    start_ns: int,
    rate_hz: float,
    timed: bool,
) -> None:
    """Append gap-free rows of 24-bit counts. Unless `timed`, their timing quality is 0."""
    about = {
        "network": NETWORK,
        "station": station.upper(),
        "starttime": obspy.UTCDateTime(ns=start_ns),
        "sampling_rate": rate_hz,
        "mseed": {"blkt1001": {"timing_quality": 100 * timed}},
    }
    rows = zip(counts, codes, strict=True)
    stream = obspy.Stream([obspy.Trace(row, about | {"channel": code}) for row, code in rows])
    # ObsPy writes from a C callback, where a full disk's error would be swallowed.
    encoded = io.BytesIO()
    stream.write(encoded, "MSEED", encoding="STEIM2", reclen=4096)
    file.write(encoded.getbuffer())
