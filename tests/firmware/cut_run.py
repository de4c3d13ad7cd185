"""Run by MicroPython: cut the power at every flash operation of a run, on littlefs.

Argument: how many ways to tear each operation. Prints the operations and the cuts tried.
"""

import random
import sys

import vfs
from still_board import StillBoard, plan

from porewave_firmware.controller import Controller
from porewave_firmware.log import RecordLog
from porewave_shared import record
from porewave_shared.layout import ARENA_BYTES

BLOCK, BLOCKS = 4096, 24
ARENA = memoryview(bytearray(ARENA_BYTES))
PLAN = plan(stations=4, hydrophones=2, interval_s=40, current_ma=3000)
WANTED = [(station, channel) for station in range(4) for channel in (1, 2)]


class Flash:
    """NOR flash that notes each operation, with how many records had been finished by then."""

    def __init__(self, image):
        self.data = bytearray(image)
        self.journal, self.finished = [], None

    def readblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        buffer[:] = memoryview(self.data)[start : start + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        assert self.data[start : start + len(buffer)] == b"\xff" * len(buffer), "not erased"
        self._change(start, bytes(buffer))

    def ioctl(self, operation, block):
        if operation == 6:
            self._change(block * BLOCK, b"\xff" * BLOCK)
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)

    def _change(self, start, new):
        self.journal.append((start, new, self.finished))
        self.data[start : start + len(new)] = new


def torn(image, start, new, how):
    """The image with a change not begun, done in part, or done but for some cells."""
    flash = Flash(image)
    part = (0, random.randrange(len(new)), len(new))[how]
    flash.data[start : start + part] = new[:part]
    for _ in range(8 * (how == 2)):
        at = start + random.randrange(len(new))
        flash.data[at] ^= (flash.data[at] ^ image[at]) & random.getrandbits(8)
    return flash


def live(flash):
    """Boot, arm unless the tool says that it is, and return the payloads at the end."""
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
    board, log = StillBoard("/flash"), RecordLog("/flash")
    controller = Controller(board, log, ARENA)
    found = list(log.newest_first())[::-1]
    state = controller.commands["status"]({}, b"")["state"]
    if state == "idle":
        controller.commands["plan"]({}, PLAN)
        controller.commands["arm"]({"utc_ms": 1_800_000_000_000}, b"")
    while True:
        flash.finished = log.count
        wait_ms = controller.step()
        if wait_ms is None:
            break
        board.now_ms += wait_ms
    status = controller.commands["status"]({}, b"")
    assert status["state"] == "done", status
    payloads = list(log.newest_first())[::-1]
    shots = [record.decode(payload) for payload in payloads]
    assert [(shot.head.station, shot.waves[1].channel) for shot in shots] == WANTED
    assert payloads[: len(found)] == found
    log.close()
    vfs.umount("/flash")
    return state, found, payloads


random.seed(1)
whole = Flash(b"\xff" * BLOCK * BLOCKS)
vfs.VfsLfs2.mkfs(whole, progsize=256)
image, whole.journal = bytearray(whole.data), []
clean, tears = live(whole)[2], int(sys.argv[1])
for start, new, finished in whole.journal:
    for tear in range(tears):
        state, found, _ = live(torn(image, start, new, tear % 3))
        assert found == clean[: len(found)]
        if finished is not None:  # the host had been told that the tool was armed
            assert state != "idle"
            assert finished <= len(found) <= finished + 1
    image[start : start + len(new)] = new
print(len(whole.journal), len(whole.journal) * tears)
