"""Run by MicroPython: feed the server noise, and well-framed nonsense, on a cable and over the air.

Arguments: an empty folder and the number of rounds. Prints the answers sent and the heap's growth.
"""

import gc
import random
import struct
import sys

from porewave_firmware import port
from porewave_firmware.log import RecordLog
from porewave_firmware.server import Server
from porewave_shared import frames, messages

NAMES = (b"erase", b"store", b"note", b"", b"\xff\xfe", b"x" * 200)
ARGUMENTS = (b"{}", b"[]", b"{", b"[" * 200, b'{"log":1,"count":[],"crc":1e999}', b"\xff", b"null")
EDGES = (0, 1, 2, 500, 2**16 - 1, 2**30, 2**31, 2**32 - 1)


class Stream:
    def __init__(self):
        self.incoming = b""
        self.decoder = frames.Decoder(messages.MAX_ANSWER)
        self.answers = 0
        self.last = None

    def readinto(self, buffer):
        count = min(len(buffer), len(self.incoming), random.randint(1, 200))
        buffer[:count], self.incoming = self.incoming[:count], self.incoming[count:]
        return count

    def write(self, data):
        count = min(len(data), random.randint(1, 2000))
        self.decoder.feed(bytes(data[:count]))
        frame = self.decoder.take()
        if frame:
            self.answers, self.last = self.answers + 1, frame
        return count


def noise(most):
    return bytes(random.getrandbits(8) for _ in range(random.randint(0, most)))


def request():
    kind = random.randint(0, 5)
    body = noise(30)
    edge = random.choice(EDGES)
    if kind == messages.COMMAND and random.getrandbits(2):
        text = (random.choice(NAMES) + b"\n" + random.choice(ARGUMENTS) + b"\n" + noise(9))[:256]
        offset, total = random.choice(((0, len(text)), (0, len(text)), (edge % 600, edge % 5000)))
        body = struct.pack(messages.COMMAND_PART, noise(1), offset, total) + text
    elif kind == messages.READ and random.getrandbits(2):
        numbers = random.choice((0, 1, edge)), random.choice(EDGES), edge & 0xFFFF
        body = struct.pack(messages.READ_REQUEST, log.log_id, *numbers)
    elif kind == messages.SEGMENTS and random.getrandbits(2):
        body = struct.pack(messages.SEGMENTS_REQUEST, edge)
    return frames.encode(kind, random.choice(EDGES), body)


def spoiled(frame):
    at = random.randrange(len(frame))
    return frame[:at] + noise(2) + frame[at + random.randint(0, 40) :]


def feed(stream, data):
    stream.incoming = data
    while server.poll():
        pass


def heap():
    """In use once a greeting has shown that both ports still answer."""
    for stream in streams:
        feed(stream, frames.encode(messages.HELLO, 99, bytes(8)))
        assert stream.last[1:3] == (messages.ANSWER, 99)
    gc.collect()
    return gc.mem_alloc()


random.seed(2)
port.ticks_diff = lambda later, earlier: 1000  # every stump is stale at once
log = RecordLog(sys.argv[1])
log.append(bytes(3000))
server = Server(log, {"note": lambda *_: None}, b"tool", sys.argv[1] + "/key", lambda: True)
server.commands["key"]({}, bytes(32))
streams = cable, radio = Stream(), Stream()
server.attach(cable)
server.attach(radio, trusted=False)
before = heap()
for _ in range(int(sys.argv[2])):
    data = random.choice((request, request, lambda: spoiled(request()), lambda: noise(60)))()
    feed(cable, data)
    radio.last = None
    feed(radio, data)
    if radio.last and len(radio.last[3]) != 1 + 8 + len(b"tool"):
        assert radio.last[1] == messages.STRANGER, radio.last
growth = heap() - before
assert list(log.newest_first()) == [bytes(3000)]
print(cable.answers, growth)
