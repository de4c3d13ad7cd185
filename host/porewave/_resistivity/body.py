"""The one round body that best explains the data, as a start for a compact image.

A small, very conductive bar carries current along its length. A smooth image mimics that with a
larger body deeper down, and is slow to find its way back. A fit of five unknowns avoids that.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import OptimizeResult, least_squares
from scipy.special import expit

from porewave._base.arrays import Floats
from porewave._base.inversion.gauss_newton import Forward
from porewave._resistivity.mesh import Mesh

_MOST_EVALUATIONS = 14
_MOST_CONTRAST = 5.0


def fit_body(
    forward: Forward, data: Floats, error: Floats, mesh: Mesh, ground: Floats
) -> tuple[Floats, Floats]:
    """`ground` in ln resistivity, shifted to its best level, without and with the body."""
    x, z = (axis.ravel() / mesh.cell_m for axis in np.meshgrid(*mesh.centres_m))
    left, right, top, bottom = np.array(mesh.window_m) / mesh.cell_m

    def body(unknowns: Floats) -> tuple[Floats, Floats]:
        """The model and its slopes. Lengths are in cells, and the rim is soft over about two.

        A harder or smaller body would cling to one cell, and stop moving.
        """
        level, contrast, centre_x, centre_z, radius = unknowns
        distance = np.hypot(np.hypot(x - centre_x, z - centre_z), 0.1)
        inside = expit(2 * (radius - distance))
        rim = 2 * contrast * inside * (1 - inside)
        moved = [rim * (x - centre_x) / distance, rim * (z - centre_z) / distance]
        return ground + level + contrast * inside, np.column_stack([x**0, inside, *moved, rim])

    @lru_cache(maxsize=1)
    def solved(*unknowns: float) -> tuple:
        return forward(body(np.array(unknowns))[0])

    widest = max(right - left, bottom - top, 4)
    radius = max(min(right - left, bottom - top) / 8, 1.5)

    def search(sense: int) -> OptimizeResult:
        return least_squares(
            lambda unknowns: (solved(*unknowns)[0] - data) / error,
            [0, 2 * sense, (left + right) / 2, (top + bottom) / 2, radius],
            lambda unknowns: solved(*unknowns)[1]() @ body(unknowns)[1] / error[:, None],
            ([-5, -_MOST_CONTRAST, left, top, 1], [5, _MOST_CONTRAST, right, bottom, widest]),
            ftol=0.005,
            x_scale=[0.1, 0.5, 2, 2, 0.5],
            max_nfev=_MOST_EVALUATIONS,
        )

    # The search starts mid-section, with a conductive body and with a resistive one.
    found = min(search(-1), search(1), key=lambda result: result.cost).x
    return ground + found[0], body(found)[0]
