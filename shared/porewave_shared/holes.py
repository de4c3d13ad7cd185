"""The two boreholes of a survey, as plans and records store them."""

import math
import struct
from collections import namedtuple

MAX_NAME_BYTES = 32

Hole = namedtuple(
    "Hole", ("name", "east_mm", "north_mm", "depth_mm", "azimuth_cdeg", "inclination_cdeg")
)
"""A straight hole: its collar, and its direction in hundredths of a degree from north and down."""

_GEOMETRY = "<qqiHH"
_GEOMETRY_BYTES = 24


def position_m(hole: Hole, along_mm: int) -> tuple[float, float, float]:
    """East, north and depth of the point this far along the hole."""
    azimuth = math.radians(hole.azimuth_cdeg / 100)
    inclination = math.radians(hole.inclination_cdeg / 100)
    aside_mm = along_mm * math.sin(inclination)
    return (
        (hole.east_mm + aside_mm * math.sin(azimuth)) / 1000,
        (hole.north_mm + aside_mm * math.cos(azimuth)) / 1000,
        (hole.depth_mm + along_mm * math.cos(inclination)) / 1000,
    )


def encode_pair(source: Hole, receiver: Hole) -> bytes:
    """Both holes, padded to whole 32-bit words."""
    data = b""
    for hole in (source, receiver):
        name = hole.name.encode()
        if not 1 <= len(name) <= MAX_NAME_BYTES:
            raise ValueError(f"a hole's name must take 1 to {MAX_NAME_BYTES} bytes")
        data += struct.pack(_GEOMETRY, *hole[1:]) + bytes((len(name),)) + name
    return data + bytes(-len(data) % 4)


def decode_pair(data: bytes, start: int) -> tuple[Hole, Hole, int]:
    """The source's hole, the receivers' hole, and the offset that follows them."""
    source, offset = _decode(data, start)
    receiver, offset = _decode(data, offset)
    return source, receiver, offset + (start - offset) % 4


def _decode(data: bytes, offset: int) -> tuple[Hole, int]:
    name_at = offset + _GEOMETRY_BYTES + 1
    if name_at > len(data) or name_at + data[name_at - 1] > len(data):
        raise ValueError("the holes are cut short")
    end = name_at + data[name_at - 1]
    if not 1 <= end - name_at <= MAX_NAME_BYTES:
        raise ValueError(f"a hole's name must take 1 to {MAX_NAME_BYTES} bytes")
    try:
        name = bytes(data[name_at:end]).decode()
    except UnicodeError:
        raise ValueError("a hole's name is not UTF-8")
    return Hole(name, *struct.unpack_from(_GEOMETRY, data, offset)), end
