"""The twin's cable on CPython: a socket on this machine, for one host at a time."""

import select
import socket

from porewave_firmware.board import Stream


class SocketLink(Stream):
    def __init__(self, port: int) -> None:
        self._listener = socket.create_server(("127.0.0.1", port))
        self._host: socket.socket | None = None
        self._blocked = False
        self.port: int = self._listener.getsockname()[1]

    def readinto(self, buffer: memoryview) -> int:
        if self._host is None:
            if not select.select([self._listener], [], [], 0)[0]:
                return 0
            self._host = self._listener.accept()[0]
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        try:
            count = self._host.recv_into(buffer)
        except BlockingIOError:
            return 0
        except OSError:
            count = 0
        if not count:
            self._hang_up()
        return count

    def write(self, data: memoryview) -> int:
        sent = len(data)  # with nobody listening, a cable loses what is sent
        try:
            if self._host:
                sent = self._host.send(data)
        except BlockingIOError:
            sent = 0
        except OSError:
            self._hang_up()
        self._blocked = sent < len(data)
        return sent

    def wait(self, duration_ms: int) -> bool:
        watched = [self._host or self._listener]
        return any(select.select(watched, watched if self._blocked else [], [], duration_ms / 1000))

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host, self._blocked = None, False
