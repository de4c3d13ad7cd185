"""The twin's cable on MicroPython: the master end of a pseudo-terminal."""

import select

from porewave_firmware.board import Stream


class PtyLink(Stream):
    def __init__(self, descriptor: int) -> None:
        self._file = open(descriptor, "r+b")  # noqa: SIM115
        self._poll = select.poll()
        self._poll.register(self._file, select.POLLIN)

    def readinto(self, buffer: memoryview) -> int:
        return self._file.readinto(buffer) or 0

    def write(self, data: memoryview) -> int:
        sent = self._file.write(data) or 0
        self._poll.modify(self._file, select.POLLIN | (select.POLLOUT if sent < len(data) else 0))
        return sent

    def wait(self, duration_ms: int) -> bool:
        return bool(self._poll.poll(duration_ms))
