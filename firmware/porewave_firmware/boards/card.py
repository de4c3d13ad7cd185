"""An SD card on SPI, as a block device, with every command and block under its checksum."""

import time

import vfs
from machine import SPI, Pin

from porewave_firmware.native import micropython, ptr8

BLOCK_BYTES = 512

_WAKING_HZ = 400_000
_PATIENCE_MS = 1500
_ATTEMPTS = 3
_EIO = 5

_RESET, _VOLTAGE, _GEOMETRY, _STATUS, _BLOCK_LENGTH, _READ, _WRITE = 0, 8, 9, 13, 16, 17, 24
_WAKE, _APPLICATION, _CONDITIONS, _CHECKSUMS = 41, 55, 58, 59
_IDLE, _START, _ACCEPTED, _NOTHING = 0x01, 0xFE, 0x05, 0xFF
_COUNT_BLOCKS, _BLOCK_SIZE = 4, 5


def mount(config: dict, root: str) -> None:
    """Mount a FAT card, or raise OSError. It is never formatted here, since it may hold records."""
    pins = {name: Pin(config[name + "_pin"]) for name in ("sck", "mosi", "miso")}
    spi = SPI(config["sck_pin"] >> 3 & 1, baudrate=_WAKING_HZ, **pins)  # type: ignore
    card = Card(spi, Pin(config["cs_pin"], Pin.OUT, value=1))
    spi.init(baudrate=config["clock_hz"])
    vfs.mount(vfs.VfsFat(card), root)  # type: ignore


class Card:
    """A card of version 2 or later of the SD specification: any that was made since 2006."""

    def __init__(self, spi: SPI, select: Pin) -> None:
        self._spi, self._select = spi, select
        self._frame, self._byte, self._check = bytearray(6), bytearray(1), bytearray(2)
        spi.write(b"\xff" * 10)
        # After a reset of the controller alone, the card may still be taking in a block.
        for attempt in range(_ATTEMPTS + 1):
            try:
                self._wake()
                return
            except OSError:
                if attempt == _ATTEMPTS:
                    raise
                for _ in range(BLOCK_BYTES + 4):
                    self._next()
            finally:
                self._release()

    def readblocks(self, block: int, buffer: bytearray) -> None:
        self._transfer(_READ, block, memoryview(buffer))

    def writeblocks(self, block: int, buffer: bytearray) -> None:
        self._transfer(_WRITE, block, memoryview(buffer))

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _COUNT_BLOCKS:
            return self._blocks
        return BLOCK_BYTES if operation == _BLOCK_SIZE else 0

    def _wake(self) -> None:
        answer = bytearray(16)
        short = memoryview(answer)[:4]
        _require(self._command(_RESET) == _IDLE)
        _require(self._command(_VOLTAGE, 0x1AA) == _IDLE)
        self._spi.readinto(short, _NOTHING)
        _require(answer[3] == 0xAA and self._command(_CHECKSUMS, 1) == _IDLE)
        began_ms = time.ticks_ms()
        while self._command(_APPLICATION) > _IDLE or self._command(_WAKE, 1 << 30):
            _require(time.ticks_diff(time.ticks_ms(), began_ms) < _PATIENCE_MS)
        _require(self._command(_CONDITIONS) <= _IDLE)
        self._spi.readinto(short, _NOTHING)
        # Cards of up to 2 GB count in bytes, and larger ones in blocks.
        self._unit = 1 if answer[0] & 0x40 else BLOCK_BYTES
        _require(not self._command(_BLOCK_LENGTH, BLOCK_BYTES) and not self._command(_GEOMETRY))
        self._receive(memoryview(answer))
        bits = int.from_bytes(answer, "big")
        if bits >> 126:
            self._blocks = (bits >> 48 & 0x3FFFFF) + 1 << 10
        else:
            self._blocks = (bits >> 62 & 0xFFF) + 1 << (bits >> 47 & 7) + (bits >> 80 & 15) - 7

    def _transfer(self, command: int, first: int, buffer: memoryview) -> None:
        for i in range(len(buffer) // BLOCK_BYTES):
            block = buffer[i * BLOCK_BYTES : (i + 1) * BLOCK_BYTES]
            for attempt in range(1, _ATTEMPTS + 1):
                try:
                    _require(not self._command(command, (first + i) * self._unit))
                    (self._receive if command == _READ else self._send)(block)
                    break
                except OSError:
                    if attempt == _ATTEMPTS:
                        raise
                finally:
                    self._release()

    def _command(self, number: int, argument: int = 0) -> int:
        """Send a command, and return the first byte of its answer."""
        self._release()
        self._select(0)
        if number != _RESET:
            self._wait_while(0)
        frame = self._frame
        frame[0] = 0x40 | number
        frame[1:5] = argument.to_bytes(4, "big")
        # The command's 7-bit checksum is kept at the top of a 16-bit one.
        frame[5] = _crc(frame, 5, 0x09 << 9) >> 8 | 1
        self._spi.write(frame)
        for _ in range(10):
            if not self._next() & 0x80:
                break
        return self._byte[0]

    def _receive(self, block: memoryview) -> None:
        _require(self._wait_while(_NOTHING) == _START)
        self._spi.readinto(block, _NOTHING)
        self._spi.readinto(self._check, _NOTHING)
        _require(self._check[0] << 8 | self._check[1] == _crc(block, len(block), 0x1021))

    def _send(self, block: memoryview) -> None:
        """Return only once the card has stored the block."""
        self._spi.write(b"\xff\xfe")
        self._spi.write(block)
        self._spi.write(_crc(block, len(block), 0x1021).to_bytes(2, "big"))
        _require(self._wait_while(_NOTHING) & 0x1F == _ACCEPTED)
        self._wait_while(0)
        _require(not self._command(_STATUS) and not self._next())

    def _wait_while(self, value: int) -> int:
        began_ms = time.ticks_ms()
        while self._next() == value:
            _require(time.ticks_diff(time.ticks_ms(), began_ms) < _PATIENCE_MS)
        return self._byte[0]

    def _next(self) -> int:
        self._spi.readinto(self._byte, _NOTHING)
        return self._byte[0]

    def _release(self) -> None:
        self._select(1)
        self._next()


def _require(condition: bool) -> None:
    if not condition:
        raise OSError(_EIO)


@micropython.viper
def _crc(buffer: object, count: int, polynomial: int) -> int:
    data = ptr8(buffer)
    crc = 0
    for i in range(count):
        crc ^= data[i] << 8
        for _ in range(8):
            crc = (crc << 1 ^ (crc >> 15) * polynomial) & 0xFFFF
    return crc
