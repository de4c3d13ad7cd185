"""Where a survey's rays run: its panel, its grid and its distinct source-receiver pairs."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from porewave._base.arrays import Bools, Floats, Ints
from porewave._base.errors import InputError
from porewave._base.grid import Grid
from porewave._base.panel import Panel
from porewave._tomography.anisotropy import Layers
from porewave._tomography.rays import Rays, trace_rays

MOST_NODES = 60_000
MOST_RAYS = 100_000
_POOR_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Layout:
    """Rays between points (n, 2) of a panel. `aside_m` is how far each also runs across it."""

    grid: Grid
    sources_m: Floats
    receivers_m: Floats
    aside_m: Floats
    panel: Panel = field(default_factory=Panel)

    @property
    def distance_m(self) -> Floats:
        return np.hypot(np.hypot(*(self.sources_m - self.receivers_m).T), self.aside_m)

    @property
    def ends_m(self) -> Floats:
        return np.hstack([self.sources_m, self.receivers_m])

    def trace(self, velocity_m_s: Floats, layers: Layers) -> Rays:
        """Rays through horizontal velocity on the grid, lengthened to their true distances."""
        grid, ends, resample = self.grid, (self.sources_m, self.receivers_m), None
        if not layers.isotropic:
            ends = tuple(np.column_stack([e[:, 0], layers.stretch(e[:, 1])]) for e in ends)  # type: ignore[assignment]
            top_m, bottom_m = layers.stretch(grid.z_m[[0, -1]])
            z_m = np.linspace(top_m, bottom_m, 2 * len(grid.z_m) - 1)
            resample = grid.sampler(Grid(grid.x_m, layers.unstretch(z_m)).points_m)
            grid, velocity_m_s = Grid(grid.x_m, z_m), resample @ velocity_m_s
        rays = trace_rays(grid, velocity_m_s, *ends)
        jacobian = rays.jacobian if resample is None else rays.jacobian @ resample
        in_plane_m = np.maximum(np.hypot(*(ends[0] - ends[1]).T), 1e-12)
        longer = np.hypot(1, self.aside_m / in_plane_m)
        return Rays(longer * rays.time_s, sparse.diags_array(longer) @ jacobian)

    def stations(self) -> sparse.csr_array:
        """A column for each source and each receiver position, 1 in the rows of its rays."""
        blocks = []
        for ends in (self.sources_m, self.receivers_m):
            index = np.unique(ends, axis=0, return_inverse=True)[1]
            blocks.append(sparse.csr_array((np.ones(len(index)), (np.arange(len(index)), index))))
        return sparse.csr_array(sparse.hstack(blocks))

    def coverage(self, lengths_m: sparse.csr_array) -> tuple[Floats, Bools]:
        """Metres of ray per square metre, and where that reaches a fifth of its usual value."""
        grid = self.grid
        area_m2 = np.full(grid.shape, grid.dx_m * grid.dz_m)
        area_m2[[0, -1]] /= 2
        area_m2[:, [0, -1]] /= 2
        density = lengths_m.sum(axis=0).reshape(grid.shape) / area_m2
        smooth = ndimage.gaussian_filter(density, 0.7, mode="nearest")
        return density.ravel(), smooth.ravel() >= _POOR_SHARE * np.median(smooth[density > 0])


def flatten(panel: Panel, sources_m: Floats, receivers_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Both ends of each ray in the panel, and how far the ray runs across the panel."""
    ends = panel.project(sources_m), panel.project(receivers_m)
    return *ends, panel.offset_m(sources_m - receivers_m + panel.origin_m)


def lay_out(sources_m: Floats, receivers_m: Floats, cell_m: float | None) -> tuple[Layout, Ints]:
    """The layout of picks whose ends are east, north and depth, and the ray of each pick."""
    pairs, ray = np.unique(
        np.hstack([sources_m, receivers_m]).round(6), axis=0, return_inverse=True
    )
    if not 10 <= len(pairs) <= MOST_RAYS:
        raise InputError(
            f"there are {len(pairs)} different rays, but an image takes 10 to {MOST_RAYS}."
        )
    panel = Panel.fit(np.unique(pairs.reshape(-1, 3), axis=0))
    sources, receivers, aside_m = flatten(panel, pairs[:, :3], pairs[:, 3:])
    if (steep := aside_m > np.hypot(*(sources - receivers).T)).any():
        raise InputError(
            f"{steep.sum()} of {len(steep)} rays run more across the best-fitting plane than along "
            "it, so they make no section. Check the positions; image one pair of holes at a time."
        )
    sensors = np.unique(np.vstack([sources, receivers]), axis=0)
    span_m = np.ptp(sensors, axis=0)
    if span_m.min() < 1e-3 * span_m.max():
        raise InputError(
            f"the sources and receivers span {span_m[0]:.3g} m by {span_m[1]:.3g} m of depth, and "
            "so lie on one line. Check that their holes have different positions, that they have "
            "depths, and that none is far astray."
        )
    if cell_m is None:
        spacing_m = float(np.median(KDTree(sensors).query(sensors, 2)[0][:, 1]))
        nodes = np.clip(span_m.prod() / spacing_m**2, 800, np.clip(len(pairs), 2000, 20_000))
        cell_m = min(math.sqrt(span_m.prod() / nodes), span_m.min() / 8)
    if not (cell_m > 0 and 16 <= (span_m / cell_m + 3).prod() <= MOST_NODES):
        raise InputError(
            f"cells of {cell_m:g} m do not suit a panel of {span_m[0]:.4g} × {span_m[1]:.4g} m: it "
            f"takes 16 to {MOST_NODES} nodes. Choose another --cell, or check the positions."
        )
    # One more row above and below lets the outermost rays bend away from the panel.
    margin = np.array([0, cell_m])
    grid = Grid.around(np.vstack([sensors - margin, sensors + margin]), cell_m)
    return Layout(grid, sources, receivers, aside_m, panel), ray
