"""The source's drive: DMA feeds the code to a state machine, which plays it on a bridge."""

import time

import rp2
from machine import PWM, Pin

from porewave_firmware.boards import dma, machines, programs
from porewave_shared import mseq
from porewave_shared.plan import Tone
from porewave_shared.record import PRBS

_LEVEL_HZ = 122_000  # above any carrier, and slow enough for ten bits
_LEVEL_SETTLE_MS = 3


class Drive:
    def __init__(self, config: dict) -> None:
        first = config["plus_pin"]
        self._pins = (Pin(first), Pin(first + 1), Pin(config["enable_pin"]))
        self._level_pin = Pin(config["level_pin"])
        self._level: PWM | None = None
        self._full_scale_ma = config["full_scale_ma"]
        self._machine = rp2.StateMachine(machines.DRIVE)
        self._loop = dma.Loop()
        self._chips = memoryview(bytearray(mseq.length(mseq.MAX_ORDER)))
        self._code = (0, 0)
        self.stop()

    def prepare(self, tone: Tone, cycle_ticks: int, periods: int) -> None:
        """Get ready to play, once `machines.start` is called."""
        if self._code != (tone.kind, tone.chips):
            self._write_code(tone)
        duty = min(0xFFFF, 0xFFFF * tone.current_ma // self._full_scale_ma)
        self._level = PWM(self._level_pin, freq=_LEVEL_HZ, duty_u16=duty)
        time.sleep_ms(_LEVEL_SETTLE_MS)
        machine = self._machine
        machine.init(programs.drive, out_base=self._pins[0], set_base=self._pins[2])
        machines.pace(machines.DRIVE, cycle_ticks, programs.CYCLE_STEPS)
        machine.put(periods * tone.chips - 1)
        machine.put(tone.cycles - 1)
        queue = machines.TX_FIFO + 4 * machines.DRIVE
        self._loop.send(self._chips[: tone.chips], queue, dma.PIO0_TX + machines.DRIVE)

    def stop(self) -> None:
        # The pins go first: a machine that is stopped in mid-pulse would hold one high.
        for pin in self._pins:
            pin.init(Pin.OUT, value=0)
        self._level_pin.init(Pin.OUT, value=0)
        if self._level:
            self._level.deinit()
            self._level = None
        self._machine.active(False)
        self._loop.stop()
        machines.empty(self._machine)

    def _write_code(self, tone: Tone) -> None:
        """As `mseq.bits`, but in place, since a heap in use may have no room for a long code."""
        chips, self._code = self._chips, (0, 0)
        if tone.kind == PRBS:
            order = mseq.order_of(tone.chips)
            modulus, power = mseq.polynomial(order), 1
            for i in range(tone.chips):
                chips[i] = programs.INVERTED if power & 1 else programs.UPRIGHT
                power <<= 1
                if power >> order:
                    power ^= modulus
        else:
            for i in range(tone.chips):
                chips[i] = programs.SILENT if i else programs.UPRIGHT
        self._code = (tone.kind, tone.chips)
