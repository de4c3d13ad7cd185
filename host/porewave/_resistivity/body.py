"""The one round body that best explains the data, as a start for a compact image.

A small, very conductive bar carries current along its length. A smooth image mimics that with a
larger body deeper down, and cannot find its way back; with only five unknowns there is no such trap.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from porewave._base.arrays import Floats
from porewave._base.inversion.gauss_newton import Forward
from porewave._resistivity.mesh import Mesh

_MOST_EVALUATIONS = 16
_MOST_CONTRAST = 6.0


def fit_body(
    forward: Forward, data: Floats, error: Floats, mesh: Mesh, ground: Floats
) -> tuple[Floats, Floats]:
    """`ground` in ln resistivity, shifted to its best level, without and with the body."""
    x, z = (axis.ravel() / mesh.cell_m for axis in np.meshgrid(*mesh.centres_m))
    left, right, top, bottom = np.array(mesh.window_m) / mesh.cell_m

    def body(unknowns: Floats) -> tuple[Floats, Floats]:
        """The model and its slopes. Lengths are in cells, and the rim is soft over about one."""
        level, contrast, centre_x, centre_z, radius = unknowns
        distance = np.hypot(np.hypot(x - centre_x, z - centre_z), 0.1)
        inside = expit(4 * (radius - distance))
        rim = 4 * contrast * inside * (1 - inside)
        moved = [rim * (x - centre_x) / distance, rim * (z - centre_z) / distance]
        return ground + level + contrast * inside, np.column_stack([x**0, inside, *moved, rim])

    @lru_cache(maxsize=1)
    def solved(*unknowns: float) -> tuple:
        return forward(body(np.array(unknowns))[0])

    # The search begins at the cell whose sensitivity looks most like the anomaly.
    predicted, jacobian = forward(ground)
    slopes = np.asarray(jacobian()) / error[:, None]
    uniform = slopes.sum(axis=1) / np.linalg.norm(slopes.sum(axis=1))
    slopes -= np.outer(uniform, uniform @ slopes)
    likeness = (
        np.clip((data - predicted) / error, -100, 100) @ slopes / np.linalg.norm(slopes, axis=0)
    )
    best = np.argmax(np.abs(likeness) * ((x > left) & (x < right) & (z > top) & (z < bottom)))
    widest = max(right - left, bottom - top, 4)
    found = least_squares(
        lambda unknowns: (solved(*unknowns)[0] - data) / error,
        [0, 2 * np.sign(likeness[best]), x[best], z[best], 1.5],
        lambda unknowns: solved(*unknowns)[1]() @ body(unknowns)[1] / error[:, None],
        ([-5, -_MOST_CONTRAST, left, top, 0.3], [5, _MOST_CONTRAST, right, bottom, widest]),
        ftol=2e-3,
        x_scale=[0.1, 0.5, 2, 2, 0.5],
        max_nfev=_MOST_EVALUATIONS,
    ).x
    return ground + found[0], body(found)[0]
