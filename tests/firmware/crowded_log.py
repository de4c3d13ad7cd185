"""Run by MicroPython: begin and read segments on littlefs when the heap has only small holes."""

import vfs

from porewave_firmware.log import RecordLog


class Flash:
    data = memoryview(bytearray(1 << 19))

    def readblocks(self, block, buffer, offset):
        buffer[:] = self.data[block * 4096 + offset :][: len(buffer)]

    def writeblocks(self, block, buffer, offset):
        self.data[block * 4096 + offset :][: len(buffer)] = buffer

    def ioctl(self, operation, block):
        return 128 if operation == 4 else 4096 if operation == 5 else 0


vfs.VfsLfs2.mkfs(Flash(), progsize=256)
vfs.mount(vfs.VfsLfs2(Flash(), progsize=256), "/store")
log = RecordLog("/store")
payload, buffer = bytes(30_000), memoryview(bytearray(100))
filler = [None] * 2000
try:
    for index in range(len(filler)):
        filler[index] = bytearray(200)
except MemoryError:
    for index in range(0, len(filler), 2):
        filler[index] = None
for _ in range(12):
    log.append(payload)
    for number, _ in log.segments():
        assert log.readinto(number, 0, buffer) == 100
print(number)
