"""The velocity image: curved-ray tomography under a prior that the data choose."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special

from porewave._base.arrays import Floats
from porewave._base.errors import InputError
from porewave._base.inversion.covariance import Structure
from porewave._base.inversion.evidence import Unknowns
from porewave._base.inversion.gauss_newton import Fit, Jacobian
from porewave._base.inversion.matern import MaternPrior, MaternSolution, invert_with_pilot
from porewave._base.progress import Progress, no_progress
from porewave._tomography.anisotropy import Layers
from porewave._tomography.arrivals import Arrivals, floored
from porewave._tomography.rays import Rays

LIGHT_M_S = 299_792_458.0


@dataclass(frozen=True)
class VelocityOptions:
    """Bounds on velocity, and what is solved for beside it."""

    lowest_m_s: float | None = None
    highest_m_s: float | None = None
    layers: Layers = Layers()  # noqa: RUF009 - frozen
    estimate_anisotropy: bool = False
    delay: bool = False
    station_corrections: bool = False


@dataclass(frozen=True, eq=False)
class VelocityImage:
    """Horizontal velocity at each node, and the rays through it, one for each of the layout's."""

    velocity_m_s: Floats
    sd_m_s: Floats
    bounds_m_s: tuple[float, float]
    layers: Layers
    ratio_sd: Floats
    delay_s: float
    rays: Rays
    corrections_s: Floats
    fit: Fit[MaternSolution]

    @property
    def predicted_s(self) -> Floats:
        return self.rays.time_s + self.corrections_s


def image_velocity(
    arrivals: Arrivals, options: VelocityOptions, progress: Progress = no_progress
) -> VelocityImage:
    """Invert picks of one frequency.

    The field is the logit of velocity between its bounds, less that of the best-fitting gradient.
    """
    layout, grid, ray = arrivals.layout, arrivals.layout.grid, arrivals.ray
    low, high = _bounds(arrivals, options)
    background = special.logit(np.clip((_gradient(arrivals) - low) / (high - low), 0.01, 0.99))
    usual_s = float(np.median(arrivals.time_s))

    corrections = [sparse.csr_array(np.ones((len(layout.aside_m), 1)))]
    unknowns = [Unknowns(1, usual_s * (0.01 if options.delay else 1e-9))]
    if options.station_corrections:
        corrections.append(layout.stations())
        unknowns.append(Unknowns(corrections[1].shape[1], 1e-3 * usual_s, learn=True))
    beside = sparse.csr_array(sparse.hstack(corrections))
    free_layers = len(options.layers.ratio) * options.estimate_anisotropy
    unknowns.append(Unknowns(free_layers, 0.2))
    split = grid.size + beside.shape[1]

    def rock(model: Floats) -> tuple[Floats, Layers]:
        factor = np.exp(model[split:]) if free_layers else 1.0
        velocity = low + (high - low) * special.expit(background + model[: grid.size])
        return velocity, Layers(options.layers.bounds_m, options.layers.ratio * factor)

    def slope(velocity: Floats) -> Floats:
        return (velocity - low) * (high - velocity) / (high - low)

    def forward(model: Floats) -> tuple[Floats, Callable[[], Jacobian]]:
        rays = layout.trace(*rock(model))

        def jacobian() -> Jacobian:
            blocks = [rays.jacobian @ sparse.diags_array(slope(rock(model)[0])), beside]
            for nudge in 0.005 * np.eye(free_layers, len(model), split):
                up, down = (layout.trace(*rock(model + sign * nudge)).time_s for sign in (1, -1))
                blocks.append(sparse.csr_array((up - down)[:, None] / 0.01))
            return sparse.csr_array(sparse.hstack(blocks))[ray]

        return (rays.time_s + beside @ model[grid.size : split])[ray], jacobian

    start = np.zeros(split + free_layers)
    side_m = math.sqrt(np.ptp(grid.x_m) * np.ptp(grid.z_m))
    scatter = np.median(np.abs(np.log(arrivals.time_s / forward(start)[0])))
    strength = max(4 * scatter, 1e-4) * np.median(rock(start)[0] / slope(rock(start)[0]))
    prior = MaternPrior(
        grid,
        (Structure(min(strength, 2.0), side_m / 4, side_m / 8),),
        tuple(unknowns),
        least_noise=1.0 if arrivals.errors_stated else 0.02,
        caution=0.5,
    )
    # Times are computed to about one part in 10⁵, and no pick can be fitted better than that.
    error_s = floored(np.maximum(arrivals.error_s, 2e-5 * usual_s))
    largest_step = np.r_[
        np.full(grid.size, 1.0), np.full(beside.shape[1], np.inf), [0.3] * free_layers
    ]
    fit = invert_with_pilot(
        forward,
        arrivals.time_s,
        error_s,
        prior,
        start,
        layout.ends_m[ray],
        largest_step=largest_step,
        tolerance=0.03,
        most_iterations=15,
        progress=progress,
    )
    velocity, layers = rock(fit.model)
    sd = fit.solution.sd()
    return VelocityImage(
        velocity_m_s=velocity,
        sd_m_s=slope(velocity) * sd[: grid.size],
        bounds_m_s=(low, high),
        layers=layers,
        ratio_sd=layers.ratio * (sd[split:] if free_layers else 0.0),
        delay_s=float(fit.model[grid.size]) * options.delay,
        rays=layout.trace(velocity, layers),
        corrections_s=beside @ fit.model[grid.size : split],
        fit=fit,
    )


def _bounds(arrivals: Arrivals, options: VelocityOptions) -> tuple[float, float]:
    """Those given, or else a factor of four beyond the apparent velocities, and below light's."""
    apparent = arrivals.layout.distance_m[arrivals.ray] / arrivals.time_s
    slow, usual, fast = np.percentile(apparent, [2, 50, 98])
    low = slow / 4 if options.lowest_m_s is None else options.lowest_m_s
    high = options.highest_m_s
    if high is None:
        high = max(min(4 * fast, LIGHT_M_S), 1.05 * fast)
    if not 0 < low < usual < high < np.inf:
        raise InputError(
            f"the velocity bounds, {low:g} to {high:g} m/s, must be above zero and hold the picks' "
            f"typical {usual:.4g} m/s. Widen them."
        )
    return float(low), float(high)


def _gradient(arrivals: Arrivals) -> Floats:
    """The velocity, linear in depth, whose closed-form times fit the picks best."""
    layout, ray = arrivals.layout, arrivals.ray
    distance_m, depths_m = layout.distance_m[ray], layout.grid.z_m[[0, -1]]

    def misfit(log_ends: Floats) -> Floats:
        ends = np.exp(log_ends)
        at_source, at_receiver = (
            np.interp(end[ray, 1], depths_m, ends) for end in (layout.sources_m, layout.receivers_m)
        )
        straight_s = distance_m / np.sqrt(at_source * at_receiver)
        bend = straight_s * np.abs(ends[1] - ends[0]) / np.ptp(depths_m) / 2 + 1e-12
        return np.log(straight_s * np.arcsinh(bend) / bend / arrivals.time_s)

    usual = np.log(np.median(distance_m / arrivals.time_s))
    best = optimize.least_squares(
        misfit, [usual, usual], bounds=(usual - 1.2, usual + 1.2), loss="soft_l1", f_scale=0.01
    )
    return np.interp(layout.grid.points_m[:, 1], depths_m, np.exp(best.x))
