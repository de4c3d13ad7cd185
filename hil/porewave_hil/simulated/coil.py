"""The simulated source's heat, and the sensor on its case."""

import numpy as np
from scipy.linalg import expm

from porewave_shared.coil import REFERENCE, Coil


class SimulatedCoil:
    """A coil in water. It is solved by its own modes, not by the guard's formula."""

    def __init__(self, constants: Coil = REFERENCE, water_c: float = 15.0) -> None:
        inner, across = 1 / constants.winding_s, constants.share / constants.winding_s
        self._rates = np.array([[-inner, inner], [across, -across - 1 / constants.case_s]])
        self._steady_k = np.linalg.solve(self._rates, [-constants.heating, 0])
        self._rises_k = np.zeros(2)
        self.water_c = water_c
        self.time_s = 0.0
        self.hottest_c = water_c

    @property
    def winding_c(self) -> float:
        return self.water_c + float(self._rises_k[0])

    @property
    def case_c(self) -> float:
        return self.water_c + float(self._rises_k[1])

    def run_until(self, time_s: float, load: float = 0.0) -> None:
        """Carry I²·f = `load` until this time."""
        if time_s > self.time_s:
            steady_k = load * self._steady_k
            decay = expm(self._rates * (time_s - self.time_s))
            self._rises_k = steady_k + decay @ (self._rises_k - steady_k)
            self.time_s = time_s
            self.hottest_c = max(self.hottest_c, self.winding_c)
