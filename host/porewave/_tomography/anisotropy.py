"""Elliptical anisotropy by layer, removed by stretching depth (Yoshimura 2008, §5.10.4).

Where horizontal velocity is `ratio` times vertical velocity, multiplying thickness by that ratio
leaves isotropic rock at the horizontal velocity, with every travel time unchanged.
"""

from dataclasses import dataclass, field

import numpy as np

from porewave._base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Layers:
    """Level layers from the top down. `bounds_m` lie between them, and `ratio` is Vh / Vv."""

    bounds_m: Floats = field(default_factory=lambda: np.empty(0))
    ratio: Floats = field(default_factory=lambda: np.ones(1))

    @property
    def isotropic(self) -> bool:
        return bool(np.all(self.ratio == 1))

    def index(self, z_m: Floats) -> Ints:
        return np.searchsorted(self.bounds_m, z_m, side="right")

    def stretch(self, z_m: Floats) -> Floats:
        beyond = np.maximum(z_m[:, None] - self.bounds_m, 0)
        return self.ratio[0] * z_m + beyond @ np.diff(self.ratio)

    def unstretch(self, stretched_m: Floats) -> Floats:
        return Layers(self.stretch(self.bounds_m), 1 / self.ratio).stretch(stretched_m)
