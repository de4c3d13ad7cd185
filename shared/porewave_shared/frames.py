"""Frames: how messages are found, and known to be whole, in a stream that may garble bytes.

The layout is the same in every version of the protocol, so either end can tell the other's.
"""

import struct
from binascii import crc32

VERSION = 1
MARK = b"\xf5\x9a"  # neither text nor erased flash holds this pair
HEADER = "<2sBBIH"  # mark, version, kind, sequence number, body length
HEADER_BYTES = 12  # with its own check, so that a garbled length never stalls the reader
OVERHEAD = HEADER_BYTES + 4


def seal(buffer: memoryview, kind: int, sequence: int, length: int) -> memoryview:
    """Make a frame round the body that lies in `buffer` after the header's place."""
    struct.pack_into(HEADER, buffer, 0, MARK, VERSION, kind, sequence, length)
    struct.pack_into("<H", buffer, HEADER_BYTES - 2, crc32(buffer[: HEADER_BYTES - 2]) & 0xFFFF)
    end = HEADER_BYTES + length
    struct.pack_into("<I", buffer, end, crc32(buffer[:end]))
    return buffer[: end + 4]


def encode(kind: int, sequence: int, body: bytes) -> bytes:
    buffer = bytearray(HEADER_BYTES) + body + bytes(4)
    return bytes(seal(memoryview(buffer), kind, sequence, len(body)))


class Decoder:
    """Takes bytes as they come, and gives back the frames that are whole."""

    def __init__(self, max_body: int) -> None:
        self._max_body = max_body
        self._data = b""
        self._start = 0

    def waiting(self) -> int:
        """How many bytes are held that have not yet made a frame."""
        return len(self._data) - self._start

    def feed(self, data: bytes) -> None:
        self._data = self._data[self._start :] + data
        self._start = 0

    def give_up(self) -> None:
        """Stop waiting for the rest of a frame, and look for others in the bytes it swallowed."""
        self._start = min(self._start + 1, len(self._data))

    def take(self) -> "tuple[int, int, int, bytes] | None":
        """The next frame's version, kind, sequence number and body."""
        data = self._data
        while True:
            start = data.find(MARK, self._start)
            if start < 0:
                self._start = max(self._start, len(data) - (data[-1:] == MARK[:1]))
                return None
            self._start = start
            body = start + HEADER_BYTES
            if body > len(data):
                return None
            _, version, kind, sequence, length, check = struct.unpack_from("<2sBBIHH", data, start)
            if length <= self._max_body and check == crc32(data[start : body - 2]) & 0xFFFF:
                end = body + length
                if end + 4 > len(data):
                    return None
                if struct.unpack_from("<I", data, end)[0] == crc32(data[start:end]):
                    self._start = end + 4
                    return version, kind, sequence, data[body:end]
            self._start = start + 1
