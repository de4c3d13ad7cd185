"""STMicroelectronics' LIS3MDL magnetometer, as the compass of a tool that hangs upright."""

import math
import struct

from machine import I2C, Pin

_IDENTITY, _CONTROL, _STATUS, _IN_TURN = 0x0F, 0x20, 0x27, 0x80
_LIS3MDL = b"\x3d"
# Its quietest mode at 10 Hz, ±400 µT, without pause, the same for z, and no half-changed values.
_SETTINGS = b"\x70\x00\x00\x0c\x40"
_NEW = 0x08
_COUNTS_PER_UT = 68.42
_WEAKEST_UT = 2.0  # less is left inside a steel casing, or near a magnetic pole


class Compass:
    """Its x axis lies along the sensor's north axis, and its z axis points up."""

    def __init__(self, config: dict) -> None:
        sda, scl = config["sda_pin"], config["scl_pin"]
        self._bus = I2C(sda >> 1 & 1, sda=Pin(sda), scl=Pin(scl), freq=100_000)
        self._address = config["address"]
        self._offsets_ut = (config["x_offset_ut"], config["y_offset_ut"])
        self.read_deg()

    def read_deg(self) -> float | None:
        """None if it does not answer, has only now been set going, or feels too little."""
        bus, address = self._bus, self._address
        try:
            if bus.readfrom_mem(address, _IDENTITY, 1) != _LIS3MDL:
                return None
            if bus.readfrom_mem(address, _CONTROL | _IN_TURN, len(_SETTINGS)) != _SETTINGS:
                bus.writeto_mem(address, _CONTROL | _IN_TURN, _SETTINGS)
                return None
            status, x, y, _ = struct.unpack(
                "<Bhhh", bus.readfrom_mem(address, _STATUS | _IN_TURN, 7)
            )
        except OSError:
            return None
        x_ut, y_ut = (
            x / _COUNTS_PER_UT - self._offsets_ut[0],
            y / _COUNTS_PER_UT - self._offsets_ut[1],
        )
        if not status & _NEW or x_ut * x_ut + y_ut * y_ut < _WEAKEST_UT**2:
            return None
        return math.degrees(math.atan2(y_ut, x_ut)) % 360
