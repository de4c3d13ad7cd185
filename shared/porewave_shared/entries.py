"""How the record log wraps a payload: a header before it, and a CRC-32 of both after it.

Each header holds the CRC of the entry before, so the last CRC of a log vouches for all of it.
"""

import struct
from binascii import crc32

VERSION = 1
MAGIC = b"PWL"
HEADER = "<3sB8sIII"  # magic, version, log id, serial, payload length, previous CRC
HEADER_BYTES = 24
OVERHEAD = HEADER_BYTES + 4
MAX_PAYLOAD = 1 << 20
SEGMENT_SUFFIX = ".LOG"


def pack_header(log_id: bytes, serial: int, length: int, previous: int) -> bytes:
    return struct.pack(HEADER, MAGIC, VERSION, log_id, serial, length, previous)


def unpack_header(data: bytes) -> "tuple[int, bytes, int, int, int] | None":
    """The version, log id, serial, payload length and previous CRC, if this can be a header."""
    if len(data) != HEADER_BYTES:
        return None
    magic, version, log_id, serial, length, previous = struct.unpack(HEADER, data)
    if magic != MAGIC or length > MAX_PAYLOAD:
        return None
    return version, log_id, serial, length, previous


def checksum(log_id: bytes, serial: int, previous: int, payload: bytes) -> int:
    return crc32(payload, crc32(pack_header(log_id, serial, len(payload), previous)))


def file_number(name: str, suffix: str = SEGMENT_SUFFIX) -> "int | None":
    """The number in the name of one of the log's files, such as 00000012.LOG."""
    stem = name[: -len(suffix)]
    known = stem and name.upper().endswith(suffix) and all("0" <= digit <= "9" for digit in stem)
    return int(stem) if known else None
