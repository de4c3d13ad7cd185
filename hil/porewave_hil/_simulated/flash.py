"""A flash chip in a file, under MicroPython's own littlefs."""

BLOCK_BYTES = 4096
PAGE_BYTES = 64

_COUNT_BLOCKS, _BLOCK_SIZE, _ERASE = 4, 5, 6


class Flash:
    def __init__(self, path: str) -> None:
        self._file = open(path, "r+b")  # noqa: SIM115
        self._blocks = self._file.seek(0, 2) // BLOCK_BYTES
        self._erased = b"\xff" * 512

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._file.seek(block * BLOCK_BYTES + offset)
        self._file.readinto(buffer)

    def writeblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._file.seek(block * BLOCK_BYTES + offset)
        self._file.write(buffer)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _ERASE:
            self._file.seek(block * BLOCK_BYTES)
            for _ in range(BLOCK_BYTES // len(self._erased)):
                self._file.write(self._erased)
        elif operation == _COUNT_BLOCKS:
            return self._blocks
        return BLOCK_BYTES if operation == _BLOCK_SIZE else 0


def mount(flash: Flash, root: str, blank: bool) -> None:
    """Mount the chip. Only a `blank` one is formatted, so that a damaged one shows."""
    import vfs  # type: ignore[import-not-found]

    if blank:
        vfs.VfsLfs2.mkfs(flash, readsize=PAGE_BYTES, progsize=PAGE_BYTES)
    vfs.mount(vfs.VfsLfs2(flash, readsize=PAGE_BYTES, progsize=PAGE_BYTES), root)
