"""The few wavenumbers along strike whose 2-D potentials add up to a 3-D one."""

import numpy as np
from scipy.optimize import nnls
from scipy.special import k0

from porewave._base.arrays import Floats

_TOLERANCE = 3e-4
_EXACT_TERMS = 2


def open_ground(nearest_m: float, farthest_m: float) -> tuple[Floats, Floats]:
    """Wavenumbers k and weights w with Σ w K₀(kr) = 1 / 2r over these distances (Xu et al. 2000)."""
    r_m = np.geomspace(nearest_m, farthest_m, 120)
    return _fit(r_m, 1 / (2 * r_m), 0.35 / farthest_m)


def between_walls(nearest_m: float, width_m: float) -> tuple[Floats, Floats]:
    """The same for a source midway between two walls: a cosine series, with its tail condensed."""
    step = 2 * np.pi / width_m
    r_m = np.geomspace(min(nearest_m, width_m / 20), width_m, 120)
    series = step * np.arange(_EXACT_TERMS, 16 / (step * r_m[0]))
    tail, weights = _fit(r_m, 2 / width_m * k0(np.outer(r_m, series)).sum(axis=1), 1.05 * series[0])
    first = np.arange(_EXACT_TERMS)
    return np.r_[step * first, tail], np.r_[np.where(first, 2, 1) / width_m, weights]


def _fit(r_m: Floats, wanted: Floats, lowest: float) -> tuple[Floats, Floats]:
    """The shortest geometric series of wavenumbers that will do, with positive weights."""
    for count in range(4, 40):
        for low, high in ((1, 1.6), (1, 2.5), (1, 4), (0.6, 2.5), (1.5, 1.6), (1.5, 2.5)):
            wavenumbers = np.geomspace(low * lowest, high / r_m[0], count)
            terms = 2 * r_m[:, None] * k0(np.outer(r_m, wavenumbers))
            weights = nnls(terms, 2 * r_m * wanted, maxiter=10_000)[0]
            if np.abs(terms @ weights - 2 * r_m * wanted).max() < _TOLERANCE:
                return wavenumbers[weights > 0], weights[weights > 0]
    raise ArithmeticError("no set of wavenumbers fits these distances")
