"""The slow inputs. The analogue ones share the converter, so they are read between bursts."""

import math

import rp2
from machine import ADC, Pin

from porewave_firmware.boards import programs

_READINGS = 16
_ZERO_C_K = 273.15
_WHEEL_MACHINE = 7  # the last of PIO 1, since a Pico W's radio takes the first
_WHEEL_HZ = 1_000_000
_X_TO_ISR, _Y_TO_ISR, _PUSH = 0xA0C1, 0xA0C2, 0x8000


class Thermistor:
    """An NTC from the pin to ground, under a resistor from the converter's reference."""

    def __init__(self, config: dict) -> None:
        self._input = ADC(config["pin"])
        self._series = config["series_ohm"] / config["r25_ohm"]
        self._beta_k = config["beta_k"]

    def read_c(self) -> float:
        """Far too cold if the sensor is open, and far too hot if it is shorted."""
        share = _share(self._input)
        if not 0.01 < share < 0.99:
            return -99.0 if share > 0.5 else 999.0
        relative = self._series * share / (1 - share)
        per_k = 1 / (_ZERO_C_K + 25) + math.log(relative) / self._beta_k
        return 1 / max(per_k, 0.001) - _ZERO_C_K


class Gauge:
    """A ratiometric pressure transducer, from a tenth to nine tenths of the converter's range."""

    def __init__(self, config: dict) -> None:
        self._input = ADC(config["pin"])
        self._full_scale_pa = config["full_scale_pa"]

    def read_pa(self) -> float:
        """Below zero if the transducer is cut off or shorted."""
        return (_share(self._input) - 0.1) / 0.8 * self._full_scale_pa


class Wheel:
    """A quadrature encoder. A state machine counts it, since a flash write stops interrupts."""

    def __init__(self, config: dict) -> None:
        a, b = (Pin(config[name], Pin.IN, Pin.PULL_UP) for name in ("a_pin", "b_pin"))
        self._turn_um = round(1e6 * config["circumference_m"])
        self._turn_edges = 2 * config["pulses"]
        self._machine = rp2.StateMachine(
            _WHEEL_MACHINE, programs.wheel, freq=_WHEEL_HZ, in_base=a, jmp_pin=b
        )
        self._machine.active(True)
        # If A is high already, the program takes that for an edge.
        self._start = (-1 if b.value() else 1) if a.value() else 0

    def read_mm(self) -> int:
        edges = self._fetch(_Y_TO_ISR) - self._fetch(_X_TO_ISR) - self._start
        return (edges * self._turn_um // self._turn_edges + 500) // 1000

    def _fetch(self, instruction: int) -> int:
        self._machine.exec(instruction)
        self._machine.exec(_PUSH)
        return self._machine.get()


def _share(source: ADC) -> float:
    return sum([source.read_u16() for _ in range(_READINGS)]) / (_READINGS * 0xFFFF)
