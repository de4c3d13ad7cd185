"""The record log: entries appended to numbered segment files, safe against a power cut.

No byte is ever rewritten and there is no index: all that is known of the log is read from its
last whole entry. It needs nothing from the filesystem but append, flush and remove.
"""

import os
import struct
from binascii import crc32

from porewave_shared import entries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

# Empty files, named after the number of records ever erased.
_ERASING = ".DEL"
_ERASED = ".OLD"
_SEGMENTS = 200  # on a full store, so that listing them stays cheap on a card of any size
_SMALLEST_SEGMENT = 64 << 10
_LARGEST_SEGMENT = 256 << 20
_CHUNK = 256
_ENOENT, _ENOSPC = 2, 28
_listed: "Any" = getattr(os, "ilistdir", os.listdir)


class LogFull(OSError):
    """There is no room for this record."""


class HeldFile:
    """A file that keeps its place in the heap while it is closed.

    Opening one on littlefs takes over a kilobyte in one piece, which a long run does not leave.
    """

    def __init__(self) -> None:
        self.path = ""
        self.file: Any = bytearray(1280)

    def open(self, path: str, mode: str) -> "Any":
        self.close()
        try:
            self.file = open(path, mode)  # noqa: SIM115
        except MemoryError:
            self.file = None
            self.file = open(path, mode)  # noqa: SIM115
        self.path = path
        return self.file

    def close(self) -> None:
        if self.path:
            self.path = ""
            self.file.close()


class RecordLog:
    """The records in `root`/log. `count` is the last serial, and `crc` that entry's checksum.

    `feed` is called during long work, for a watchdog.
    """

    log_id: bytes
    count: int
    crc: int
    free_bytes: int

    def __init__(self, root: str, feed: "Callable[[], None]" = lambda: None) -> None:
        self._feed = feed
        self._folder = root.rstrip("/") + "/log"
        self._writer, self._reader = HeldFile(), HeldFile()
        self._reading = 0
        try:
            os.stat(self._folder)
        except OSError:
            os.mkdir(self._folder)
        self._recover()

    @property
    def next_serial(self) -> int:
        """Counts every record that this store has held, and so does not go back with an erase."""
        return self._erased + self.count + 1

    def has_room(self, payload_bytes: int, records: int = 1) -> bool:
        needed = records * (payload_bytes + entries.OVERHEAD)
        if needed + self._reserve > self.free_bytes and self._estimated:
            self._measure()
        return needed <= self.free_bytes

    def append(self, *parts: "bytes | bytearray | memoryview") -> int:
        """Store the parts as one payload, and return its serial once it would survive a cut."""
        length = sum(len(part) for part in parts)
        if length > entries.MAX_PAYLOAD:
            raise ValueError("a record may hold 1 MiB at most")
        if not self.has_room(length):
            raise LogFull(_ENOSPC)
        header = entries.pack_header(self.log_id, self.count + 1, length, self.crc)
        try:
            self._open_writer()
            crc = self._write(header, 0)
            for part in parts:
                crc = self._write(part, crc)
            self._write(struct.pack("<I", crc), 0)
            self._writer.file.flush()
        except BaseException as error:
            self._recover()
            if isinstance(error, OSError) and error.args[:1] == (_ENOSPC,):
                raise LogFull(_ENOSPC)
            raise
        size = length + entries.OVERHEAD
        self._size += size
        self.free_bytes = max(0, self.free_bytes - size - size // 128)
        self._estimated = True
        self.count += 1
        self.crc = crc
        return self.count

    def newest_first(self, head_bytes: "int | None" = None) -> "Iterator[bytes]":
        """The payloads, or their first bytes, from the last. Damaged ones are passed over."""
        for number, start, header, _ in self._backwards():
            length = header[3] if head_bytes is None else min(head_bytes, header[3])
            yield self._read(number, start + entries.HEADER_BYTES, length)

    def segments(self, lowest: int = 0) -> "Iterator[tuple[int, int]]":
        """The number and size of each segment, in order."""
        for number in range(max(lowest, self._first), self._last + 1):
            size = self._size_of(number)
            if size:
                yield number, size

    def readinto(self, number: int, offset: int, buffer: memoryview) -> int:
        """Fill `buffer` from a segment, and return how many bytes could be read."""
        try:
            return self._seek(number, offset).readinto(buffer)
        except OSError:
            self._reader.close()  # FAT reads nothing more from a file that has met a bad sector
            return 0

    def erase(self) -> None:
        """Remove every record. If the power fails midway, the next boot finishes the job."""
        self.close()
        self._writer.open(self._path(self._erased + self.count, _ERASING), "wb")
        self._writer.close()
        self._recover()

    def close(self) -> None:
        self._reader.close()
        try:
            self._writer.close()
        except OSError:
            pass  # every finished record has been flushed already

    def _recover(self) -> None:
        self.close()
        for total in self._span(_ERASING):
            for number in self._span(entries.SEGMENT_SUFFIX):
                if self._size_of(number) is not None:
                    self._feed()
                    os.remove(self._path(number))
            for number in self._span(_ERASED):
                os.remove(self._path(number, _ERASED))
            os.rename(self._path(total, _ERASING), self._path(total, _ERASED))
        self._erased = self._span(_ERASED).stop - 1
        span = self._span(entries.SEGMENT_SUFFIX)
        self._first, self._last = span.start, span.stop - 1
        self._size = self._size_of(self._last) or 0
        self.log_id, self.count, self.crc = os.urandom(8), 0, 0
        # Bytes added after a torn entry could complete it by chance, so its segment is left.
        self._appendable = self._last > 0 and self._size == 0
        for number, start, header, crc in self._backwards():
            self.log_id, self.count, self.crc = header[1], header[2], crc
            if number == self._last:
                self._appendable = start + header[3] + entries.OVERHEAD == self._size
            break
        self._measure()

    def _measure(self) -> None:
        """Count the free space, which on littlefs means visiting every block in use."""
        stats = os.statvfs(self._folder)
        block, total, free = stats[1], stats[1] * stats[2], stats[1] * stats[4]
        # Copy-on-write needs spare blocks even to erase, and the plan and key need a home.
        self._reserve = max(32 << 10, 8 * block)
        self._segment_bytes = min(max(total // _SEGMENTS, _SMALLEST_SEGMENT), _LARGEST_SEGMENT)
        self.free_bytes = max(0, free - self._reserve)
        self._estimated = False

    def _open_writer(self) -> None:
        self._reader.close()  # an open file does not see what is appended through another
        if not self._appendable or self._size >= self._segment_bytes:
            self.close()
            self._writer.open(self._path(self._last + 1), "wb")
            self._last += 1
            self._size = 0
            self._appendable = True
            self.free_bytes = max(0, self.free_bytes - self._reserve // 8)
        elif not self._writer.path:
            self._writer.open(self._path(self._last), "ab")

    def _write(self, data: "Any", crc: int) -> int:
        written = self._writer.file.write(data)
        if written > len(data):
            raise TypeError("the parts of a record must be made of single bytes")
        if written < len(data):
            raise OSError(_ENOSPC)
        return crc32(data, crc)

    def _backwards(self) -> "Iterator[tuple[int, int, tuple[int, bytes, int, int, int], int]]":
        """The segment, offset, header and CRC of each whole entry, from the last."""
        for number in range(self._last, self._first - 1, -1):
            end = limit = self._size_of(number) or 0
            while end >= len(entries.MAGIC):
                self._feed()
                low = max(0, end - _CHUNK)
                found = self._read(number, low, end - low).rfind(entries.MAGIC)
                if found < 0:
                    end = low + len(entries.MAGIC) - 1
                    continue
                end = low + found
                header = entries.unpack_header(self._read(number, end, entries.HEADER_BYTES))
                if header is not None and end + header[3] + entries.OVERHEAD <= limit:
                    crc = self._verify(number, end, end + entries.HEADER_BYTES + header[3])
                    if crc is not None:
                        limit = end
                        yield number, end, header, crc

    def _verify(self, number: int, start: int, end: int) -> "int | None":
        crc = 0
        for offset in range(start, end, _CHUNK):
            crc = crc32(self._read(number, offset, min(_CHUNK, end - offset)), crc)
        return crc if self._read(number, end, 4) == struct.pack("<I", crc) else None

    def _read(self, number: int, offset: int, count: int) -> bytes:
        buffer = memoryview(bytearray(count))
        return bytes(buffer[: self.readinto(number, offset, buffer)])

    def _seek(self, number: int, offset: int) -> "Any":
        if not self._reader.path or self._reading != number:
            self._reader.open(self._path(number), "rb")
            self._reading = number
        self._reader.file.seek(offset)
        return self._reader.file

    def _size_of(self, number: int) -> "int | None":
        try:
            return os.stat(self._path(number))[6]
        except OSError as error:
            if error.args[0] != _ENOENT:
                raise  # a failing card must not pass for an empty one
            return None

    def _span(self, suffix: str) -> range:
        """From the lowest number among these files to the highest; a list would crowd the heap."""
        low, high = 1, 0
        for item in _listed(self._folder):
            number = entries.file_number(item if isinstance(item, str) else item[0], suffix)
            if number is not None:
                low, high = (
                    (min(low, number), max(high, number)) if low <= high else (number, number)
                )
        return range(low, high + 1)

    def _path(self, number: int, suffix: str = entries.SEGMENT_SUFFIX) -> str:
        return f"{self._folder}/{number:08d}{suffix}"
