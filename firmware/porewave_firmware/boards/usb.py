"""The cable: USB serial, taken over from the REPL. The loader has turned Ctrl-C off."""

import select
import sys

from porewave_firmware.board import Stream

_PACKET_BYTES = 64


class UsbLink(Stream):
    def __init__(self) -> None:
        self._in, self._out = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(self._in, select.POLLIN)
        self._writable.register(self._out, select.POLLOUT)
        self._byte = bytearray(1)
        self.held_back = False

    def readinto(self, buffer: memoryview) -> int:
        # The port tells only whether there is a byte, and waits if asked for more than it has.
        count, byte = 0, self._byte
        while count < len(buffer) and _ready(self._readable, 0):
            self._in.readinto(byte)
            buffer[count] = byte[0]
            count += 1
        return count

    def write(self, data: memoryview) -> int:
        sent = (self._out.write(data[:_PACKET_BYTES]) or 0) if _ready(self._writable, 0) else 0
        self.held_back = sent < len(data)
        return sent

    def wait(self, duration_ms: int) -> None:
        """Sleep until there is something to move. Input waits until the last answer has left."""
        _ready(self._writable if self.held_back else self._readable, duration_ms)


def _ready(poll: select.poll, duration_ms: int) -> bool:
    for _ in poll.ipoll(duration_ms):
        return True
    return False
