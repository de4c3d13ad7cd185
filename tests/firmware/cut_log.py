"""Run by MicroPython: cut the power at every flash operation of a log's life, on a real filesystem.

Arguments: lfs or fat, and the number of ways to tear each operation. Prints the operations tried.
"""

import random
import sys

import vfs

from porewave_firmware import log as log_module
from porewave_firmware.log import LogFull, RecordLog

FAT = sys.argv[1] == "fat"
BLOCK, BLOCKS = (512, 256) if FAT else (4096, 32)
ERASE = -1
LIFE = (700, 30, 3000, 5000, 0, 900, 2500, ERASE, 1200, 4100, 60)
log_module._SMALLEST_SEGMENT = 6000


class Flash:
    """NOR flash, in which a program only clears bits, or a card that writes whole sectors."""

    def __init__(self, image):
        self.data = bytearray(image)
        self.operations = 0
        self.cut_at = self.tear = self.frozen = None

    def readblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        buffer[:] = memoryview(self.data)[start : start + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        if FAT:
            for at in range(0, len(buffer), BLOCK):
                self._change(start + at, bytes(buffer[at : at + BLOCK]))
        else:
            assert self.data[start : start + len(buffer)] == b"\xff" * len(buffer), "not erased"
            self._change(start, bytes(buffer))

    def ioctl(self, operation, block):
        if operation == 6:
            self._change(block * BLOCK, b"\xff" * BLOCK)
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)

    def _change(self, start, new):
        """At the cut, freeze a torn image. The run goes on, but only that image is judged."""
        if self.operations == self.cut_at:
            self.frozen = bytearray(self.data)
            part = (0, random.randrange(len(new)), len(new))[self.tear]
            self.frozen[start : start + part] = new[:part]
            if self.tear == 2:  # every cell was on its way, and some did not arrive
                for _ in range(8):
                    at = start + random.randrange(len(new))
                    self.frozen[at] ^= (self.frozen[at] ^ self.data[at]) & random.getrandbits(8)
        self.operations += 1
        self.data[start : start + len(new)] = new


def mount(flash):
    if "/store" in mounted:
        vfs.umount(mounted.pop())
    vfs.mount(vfs.VfsFat(flash) if FAT else vfs.VfsLfs2(flash, progsize=256), "/store")
    mounted.append("/store")
    return RecordLog("/store")


def payload(index, size):
    return ((b"%60d PWL" % index) * (size // 64 + 1))[:size]


def held(log):
    return list(log.newest_first())[::-1]


def live(flash):
    """What the log held before and after the step in which the power failed."""
    log, after = mount(flash), []
    before = after
    for index, size in enumerate(LIFE):
        if flash.frozen:
            break
        before = after
        if size == ERASE:
            log.erase()
            after = []
        else:
            data = payload(index, size)
            log.append(data[:10], memoryview(data)[10:])
            after = before + [data]  # noqa: RUF005
    log.close()
    return before, after, log.next_serial


def cut(blank, operation, tear):
    flash = Flash(blank)
    flash.cut_at, flash.tear = operation, tear
    before, after, next_serial = live(flash)
    revived = Flash(flash.frozen)
    log = mount(revived)
    found = held(log)
    assert found in (before, after), (operation, tear)
    assert log.count == len(found)
    assert log.next_serial == next_serial - (len(found) < len(after))
    found.append(payload(99, 1500))
    log.append(found[-1])
    log.close()
    assert held(mount(revived)) == found, (operation, tear)


def fill(blank):
    """A full store refuses a record, yet has room for a plan and can still be erased."""
    log = mount(Flash(blank))
    for _ in range(2):
        while log.has_room(1100):
            log.append(payload(log.count, 1100))
        try:
            log.append(bytes(1100))
            raise AssertionError("the reserve was used")
        except LogFull:
            pass
        with open("/store/plan", "wb") as file:
            assert file.write(bytes(4096)) == 4096
        assert held(log) == [payload(index, 1100) for index in range(log.count)]
        assert log.count > 45, log.count
        log.erase()


mounted = []
random.seed(1)
flash = Flash(b"\xff" * (BLOCK * BLOCKS))
vfs.VfsFat.mkfs(flash) if FAT else vfs.VfsLfs2.mkfs(flash, progsize=256)
blank = bytes(flash.data)
flash = Flash(blank)
live(flash)
for operation in range(flash.operations):
    for tear in range(int(sys.argv[2])):
        cut(blank, operation, tear)
fill(blank)
print(flash.operations)
