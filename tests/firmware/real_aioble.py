"""Run by MicroPython: the BLE link on the real aioble and asyncio, above a made-up radio.

Arguments: the folder that holds the aioble package, and an empty one.
"""

import sys
import time

CONNECT, DISCONNECT, WRITE, MTU = 1, 2, 3, 21


class Radio:
    """Stands for the `bluetooth` module, and for its one BLE object."""

    UUID = str
    advertising = None
    buffer = b""
    sent = []  # noqa: RUF012

    def BLE(self):
        return self

    def active(self, *state):
        return True

    def irq(self, handler):
        self.event = handler

    def gatts_register_services(self, services):
        return ((16, 18),)

    def gatts_set_buffer(self, handle, size, append):
        assert (handle, size, append) == (16, 512, True)

    def gatts_read(self, handle):
        data, self.buffer = self.buffer, b""
        return data

    def gatts_notify(self, connection, handle, data):
        assert (connection, handle) == (64, 18)
        self.sent.append(bytes(data))

    def gap_advertise(self, interval_us, adv_data, resp_data, connectable):
        self.advertising = bytes(adv_data)

    def gap_disconnect(self, connection):
        self.event(DISCONNECT, (connection, 0, bytes(6)))


radio = sys.modules["bluetooth"] = Radio()
sys.path += [sys.argv[1], ".frozen"]

from porewave_firmware import ble  # noqa: E402
from porewave_firmware.log import RecordLog  # noqa: E402
from porewave_firmware.server import Server  # noqa: E402
from porewave_shared import frames, messages  # noqa: E402

link = ble.BleLink(b"radio-01")
server = Server(RecordLog(sys.argv[2]), {}, b"radio-01", sys.argv[2] + "/key", lambda: True)
server.attach(link, link.trusted)


def run_until(condition):
    start = time.ticks_ms()
    while not condition():
        server.poll()
        assert time.ticks_diff(time.ticks_ms(), start) < 5000


def greet(mtu):
    """Connect and say hello; return the sizes of the answer's packets."""
    run_until(lambda: radio.advertising)
    assert radio.advertising.endswith(b"porewave-6f2d3031")
    radio.advertising, radio.sent = None, []
    radio.event(CONNECT, (64, 0, bytes(6)))
    if mtu:
        radio.event(MTU, (64, mtu))
    run_until(lambda: link.connected)
    radio.buffer = frames.encode(messages.HELLO, 7, bytes(8))
    radio.event(WRITE, (64, 16))
    run_until(lambda: radio.sent)
    decoder = frames.Decoder(100)
    decoder.feed(b"".join(radio.sent))
    assert decoder.take()[3].endswith(b"radio-01")
    return [len(packet) for packet in radio.sent]


assert greet(None) == [20, 13]
radio.gap_disconnect(64)
assert greet(185) == [33]
ble.IDLE_MS = 100
run_until(lambda: not link.connected)
ble.IDLE_MS = 8000
assert greet(23) == [20, 13]
print("ok")
