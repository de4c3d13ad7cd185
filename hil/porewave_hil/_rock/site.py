"""A seeded random site: two holes, and the rock between them on a fine grid."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from porewave._base.arrays import Floats
from porewave._base.errors import InputError
from porewave_hil._rock import eikonal

# Other widths are interpolated, in logarithms, between three surveys of Yoshimura (2008).
_WIDTHS_M = (1.5, 70.0, 300.0)
_SURVEYS = {
    "sources": (24, 45, 40),
    "receivers": (24, 43, 40),
    "spacing_m": (0.2, 2.0, 8.0),
    "low_hz": (20700, 1250, 500),
    "high_hz": (41400, 2500, 1500),
    "velocity_m_s": (5300, 5100, 2500),
    "dv_m_s": (100, 70, 25),
}
_CELLS_PER_SPACING = 4
_MARGIN_SPACINGS = 3


@dataclass(frozen=True, eq=False)
class Site:
    """Sources lie in hole A, at x = 0, and receivers in hole B, at x = `width_m`.

    Fields are indexed [ix, iz] from `origin_m`. `velocity_m_s` is the phase velocity at the lowest
    frequency. Positions are (n, 2) arrays of x and z as surveyed; each station really is its
    `*_errors_m` away from there.
    """

    seed: int
    width_m: float
    frequencies_hz: tuple[float, float]
    sources_m: Floats
    receivers_m: Floats
    source_errors_m: Floats
    receiver_errors_m: Floats
    origin_m: Floats
    cell_m: float
    velocity_m_s: Floats
    dv_m_s: Floats
    log10_k: Floats

    @property
    def relaxation_hz(self) -> float:
        """Where the rock's one relaxation disperses most: midway between the frequencies."""
        return math.sqrt(self.frequencies_hz[0] * self.frequencies_hz[1])

    def stiffening(self, frequency_hz: float) -> float:
        """The share of the whole fall in slowness that is reached at this frequency."""
        return frequency_hz**2 / (frequency_hz**2 + self.relaxation_hz**2)

    def at(self, field: Floats, points_m: Floats) -> Floats:
        """Interpolate a field at (n, 2) points."""
        return eikonal.sample(field, self.cell_m, points_m - self.origin_m)

    def actual_m(self, points_m: Floats) -> Floats:
        """Where sensors surveyed at these points really are."""
        errors = [
            np.column_stack([np.interp(points_m[:, 1], stations[:, 1], part) for part in error.T])
            for stations, error in (
                (self.sources_m, self.source_errors_m),
                (self.receivers_m, self.receiver_errors_m),
            )
        ]
        return points_m + np.where(points_m[:, :1] < self.width_m / 2, *errors)

    def times_s(self, source_m: Floats, receivers_m: Floats) -> Floats:
        """Phase times from one source, (2, n): at the lowest and the highest frequency."""
        source, receivers = self.actual_m(source_m[None])[0], self.actual_m(receivers_m)
        slownesses = [self.at(field, receivers) for field in self.mean_slownesses(source)]
        return np.hypot(*(receivers - source).T) * np.array(slownesses)

    def mean_slownesses(self, source_m: Floats) -> list[Floats]:
        """Fields of phase time over distance from an actual position, at both frequencies."""
        return [
            eikonal.mean_slowness(1 / velocity, self.cell_m, source_m - self.origin_m)
            for velocity in (self.velocity_m_s, self.velocity_m_s + self.dv_m_s)
        ]


def random_site(
    seed: int,
    width_m: float = 70.0,
    *,
    dip_deg: float | None = None,
    wet_zones: int | None = None,
    faults: int = 1,
    related: bool = True,
    k_scatter: float = 0.2,
    position_error: float = 0.02,
) -> Site:
    """Draw a site whose stations, frequencies and velocities suit its width.

    Wet zones are slow and dispersive, and dip at about `dip_deg`, positive down towards hole B.
    Faults are as slow but tight. log10 K follows dv with a scatter of `k_scatter`; if not
    `related`, it follows other zones, which sound cannot see. `position_error` is the standard
    deviation of the stations' coordinates, in station spacings.
    """
    if not _WIDTHS_M[0] <= width_m <= _WIDTHS_M[-1]:
        raise InputError(f"a site {width_m:g} m wide cannot be simulated. Choose 1.5 to 300 m.")
    usual = {
        name: float(f"{np.exp(np.interp(np.log(width_m), np.log(_WIDTHS_M), np.log(row))):.3g}")
        for name, row in _SURVEYS.items()
    }
    spacing_m, counts = usual["spacing_m"], (round(usual["sources"]), round(usual["receivers"]))
    height_m = spacing_m * (counts[0] - 1)
    sources, receivers = (
        np.column_stack([np.full(n, x, float), spacing_m * (np.arange(n) + (counts[0] - n) / 2)])
        for x, n in zip((0, width_m), counts, strict=True)
    )

    rng = np.random.default_rng(seed)
    drawn_dip_deg, drawn_zones = rng.uniform(-55, 55), int(rng.integers(2, 4))
    dip = math.radians(drawn_dip_deg if dip_deg is None else dip_deg)
    zones = drawn_zones if wet_zones is None else wet_zones
    canvas = _Canvas(rng, width_m, height_m, spacing_m)
    wet = canvas.wetness(dip, zones)
    fault = canvas.zones(dip + math.pi / 2 + rng.uniform(-0.9, 0.9), faults)
    depth = canvas.z_m / height_m - 0.5
    speed = 1 + 0.008 * canvas.noise(0.25, dip) + rng.uniform(0, 0.03) * depth
    speed -= rng.uniform(0.03, 0.06) * wet + rng.uniform(0.04, 0.07) * fault
    open_rock = wet if related else canvas.wetness(rng.uniform(-1, 1), zones)
    log10_k = rng.uniform(-12.5, -11) + rng.uniform(3, 4) * open_rock ** rng.uniform(0.8, 1.2)
    return Site(
        seed=seed,
        width_m=width_m,
        frequencies_hz=(usual["low_hz"], usual["high_hz"]),
        sources_m=sources,
        receivers_m=receivers,
        source_errors_m=rng.normal(0, position_error * spacing_m, sources.shape),
        receiver_errors_m=rng.normal(0, position_error * spacing_m, receivers.shape),
        origin_m=np.array([canvas.x_m[0, 0], canvas.z_m[0, 0]]),
        cell_m=canvas.cell_m,
        velocity_m_s=usual["velocity_m_s"] * speed,
        dv_m_s=usual["dv_m_s"] * wet,
        log10_k=log10_k + k_scatter * canvas.noise(0.06, dip),
    )


class _Canvas:
    """Draws fields on the fine grid. Lengths are shares of the panel's mean side."""

    def __init__(
        self, rng: np.random.Generator, width_m: float, height_m: float, spacing_m: float
    ) -> None:
        self.rng, self.width_m, self.height_m = rng, width_m, height_m
        self.side_m = math.sqrt(width_m * height_m)
        self.cell_m = min(spacing_m / _CELLS_PER_SPACING, width_m / 60)
        margin_m = _MARGIN_SPACINGS * spacing_m
        axes = [np.arange(-margin_m, end + margin_m, self.cell_m) for end in (width_m, height_m)]
        self.x_m, self.z_m = np.meshgrid(*axes, indexing="ij")

    def noise(self, length: float, dip: float) -> Floats:
        """A Matérn field (ν = 3/2) of unit variance, 2.5 times longer along the dip than across."""
        nx, nz = self.x_m.shape
        kx = 2 * np.pi * fft.fftfreq(2 * nx, self.cell_m)[:, None]
        kz = 2 * np.pi * fft.rfftfreq(2 * nz, self.cell_m)
        along, across = _turned(kx, kz, dip)
        gain = (1 + (length * self.side_m) ** 2 * (along**2 + (across / 2.5) ** 2) / 3) ** -1.25
        white = self.rng.standard_normal((2 * nx, 2 * nz))
        field = fft.irfft2(gain * fft.rfft2(white))[:nx, :nz]
        return (field - field.mean()) / field.std()

    def zones(self, dip: float, count: int) -> Floats:
        """Wavy bands that swell and fade, about 1 at their hearts and 0 outside."""
        total = np.zeros_like(self.x_m)
        for number in range(count):
            share = (number + self.rng.uniform(0.25, 0.75)) / count
            steep = abs(math.tan(dip)) * self.width_m > 2 * self.height_m
            x, z = (share, 0.5) if steep else (self.rng.uniform(0.3, 0.7), share)
            own_dip = dip + self.rng.normal(0, 0.12)
            across = _turned(self.x_m - x * self.width_m, self.z_m - z * self.height_m, own_dip)[1]
            across = across / self.side_m + 0.012 * self.noise(0.5, own_dip)
            strength = self.rng.uniform(0.65, 0.95) * np.exp(0.15 * self.noise(0.4, own_dip))
            band = strength * np.exp(-0.5 * (across / self.rng.uniform(0.035, 0.06)) ** 2)
            total = np.hypot(total, band)
        return total

    def wetness(self, dip: float, count: int) -> Floats:
        """Wet zones over a patchy background that is never quite dry."""
        return self.zones(dip, count) + 0.08 * np.exp(0.5 * self.noise(0.2, dip))


def _turned(x: Floats, z: Floats, dip: float) -> tuple[Floats, Floats]:
    """Components along and across the dip."""
    return x * math.cos(dip) + z * math.sin(dip), z * math.cos(dip) - x * math.sin(dip)
