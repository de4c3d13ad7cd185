"""PIO on the emulator's clock.

rp2040py steps PIO once for each of the core's instructions, so it all but stops while the core
sleeps. Here an alarm steps it on the very tick, whatever the core is doing.
"""

from typing import Any

_TICK_NS = 8
_NEVER = 1 << 61  # in 256ths of a tick, as rp2040py counts


class PacedPio:
    """Takes a PIO block's place on the bus."""

    def __init__(self, mcu: Any, block: Any) -> None:
        self._clock, self._block = mcu.clock, block
        self._alarm = mcu.clock.create_alarm(self._step)
        (address,) = (key for key, device in mcu.peripherals.items() if device is block)
        mcu.peripherals[address] = self

    def read_uint32(self, offset: int) -> int:
        self._catch_up()
        value: int = self._block.read_uint32(offset)
        self._plan()
        return value

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        self._catch_up()
        self._block.write_uint32_atomic(offset, value, kind)
        self._plan()

    def sense(self) -> None:
        """Call this when an input pin has changed, for the machines that wait on it."""
        self._catch_up()
        for machine in self._block.machines:
            if machine.enabled:
                machine.check_wait()
        self._plan()

    def _catch_up(self) -> None:
        self._block.cycle_fp = round(self._clock.nanos / _TICK_NS) << 8

    def _step(self) -> None:
        self._catch_up()
        self._block.advance(0)
        self._plan()

    def _plan(self) -> None:
        due = self._block.next_due_fp
        if due < _NEVER:
            self._alarm.schedule(max(0.0, -(-due >> 8) * _TICK_NS - self._clock.nanos))
        else:
            self._alarm.cancel()
