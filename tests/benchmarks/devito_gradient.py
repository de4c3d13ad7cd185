"""Devito's time for the misfit and gradient of a 45 × 43 survey over 70 m, as a peer.

    python -m tests.benchmarks.devito_gradient [SHOTS [WORKERS]]

Devito gets every advantage that its users can give it. The rock has no loss, the stencil's weights
are fitted to the band, the steps are the longest stable ones and their error is mapped away (Koene
et al. 2018). Each shot stops at its last arrival, and its field is kept at every other step,
between the holes only. Each core has a process of its own, and compiling is not timed.
"""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import devito
import numpy as np
from scipy import fft, special

VELOCITY_M_S, RECORDED_M_S = 5100.0, 5105.0
FREQUENCIES_HZ = np.array([1250.0, 2500.0])
SOURCES_M = np.column_stack([np.zeros(45), 2.0 * np.arange(45)])
RECEIVERS_M = np.column_stack([np.full(43, 70.0), 2.0 + 2.0 * np.arange(43)])
PEAK_HZ, LEAD_S, TAIL_S = 1500.0, 0.8e-3, 1.6e-3  # of the Ricker wavelet, and after its arrival
EVERY = 2  # steps between kept fields
SINC_REACH = 4


@dataclass(frozen=True)
class Settings:
    """By default the fastest found whose phase is within 1 µs, also at the top and the bottom.

    Without `mapped`, the steps' error stays, and `step_share` must be far smaller.
    """

    order: int = 16
    cell_m: float = 0.68
    layers_m: tuple[float, float] = (18.0, 30.0)  # beside the holes; above and below
    layer_nepers: float = 3.0
    step_share: float = 0.98
    mapped: bool = True


class Survey:
    """The two compiled operators and their fields. Lengths are in cells and times in steps."""

    def __init__(self, settings):
        self.settings, weights = settings, _weights(settings)
        sharpest = 2 * np.abs(weights).sum()
        self.step_s = settings.step_share * 2 * settings.cell_m / VELOCITY_M_S / math.sqrt(sharpest)
        self.edge = np.ceil(np.array(settings.layers_m) / settings.cell_m).astype(int)
        inner = np.ceil(np.array([70, 88]) / settings.cell_m).astype(int) + 1
        shape = tuple((inner + 2 * self.edge).tolist())
        grid = devito.Grid(shape, extent=tuple(count - 1.0 for count in shape))
        self.modulus, self.kept, self.gradient = (
            devito.Function(name=name, grid=grid, space_order=settings.order)
            for name in ("modulus", "kept", "gradient")
        )
        self.modulus.data[:] = (VELOCITY_M_S * self.step_s / settings.cell_m) ** 2
        self.kept.data[:] = np.exp(-self._damping(shape))
        count = self._steps(SOURCES_M[0])
        cycles = np.pi * PEAK_HZ * (self.step_s * np.arange(count) - LEAD_S)
        self.source, self.heard = self._at(grid, SOURCES_M[:1]), self._at(grid, RECEIVERS_M)
        self.source.data[:, 0] = (1 - 2 * cycles**2) * np.exp(-(cycles**2))
        self._build(grid, weights, count)

    def shoot(self, source_m, recorded):
        """One shot's misfit and records. Its gradient by ln modulus is added to `gradient`."""
        count = len(recorded)
        self.source.coordinates.data[0] = source_m / self.settings.cell_m + self.edge
        self.field.data[:] = 0
        self.forward.apply(time_m=0, time_M=count - 1)
        modelled = np.array(self.heard.data[:count])
        self.heard.data[:count] = residual = modelled - recorded
        self.field.data[:] = 0
        self.adjoint.apply(time_m=1, time_M=count - 1)
        return 0.5 * float(np.sum(residual**2)), modelled

    def exact(self, source_m, velocity_m_s):
        """One shot's records by the closed form, as the solver should give them."""
        count = self._steps(source_m)
        turn = 2 * np.pi * fft.rfftfreq(4 * count)[1:, None]
        rate = (2 * np.sin(turn / 2) if self.settings.mapped else turn) / self.step_s
        green = -0.25j * special.hankel2(0, rate * _distances_m(source_m) / velocity_m_s)
        spectrum = fft.rfft(np.array(self.source.data), 4 * count, axis=0)
        return fft.irfft(spectrum * np.pad(green, ((1, 0), (0, 0))), axis=0)[:count]

    def phase_error_s(self, source_m, modelled):
        """The worst over the receivers, at each frequency."""
        turn = 2 * np.pi * FREQUENCIES_HZ * self.step_s
        turn = 2 * np.arcsin(turn / 2) if self.settings.mapped else turn
        kernel = np.exp(-1j * np.outer(turn, np.arange(len(modelled))))
        ratio = (kernel @ modelled) / (kernel @ self.exact(source_m, VELOCITY_M_S))
        return np.abs(np.angle(ratio)).max(axis=1) / (2 * np.pi * FREQUENCIES_HZ)

    def _steps(self, source_m):
        last_s = _distances_m(source_m).max() / VELOCITY_M_S + LEAD_S + TAIL_S
        return math.ceil(last_s / self.step_s)

    def _damping(self, shape):
        """A cubic ramp, which begins at the stations."""
        across, down = (
            4 * np.clip(1 - np.minimum(np.arange(n), np.arange(n)[::-1]) / edge, 0, 1) ** 3 / edge
            for n, edge in zip(shape, self.edge, strict=True)
        )
        courant = VELOCITY_M_S * self.step_s / self.settings.cell_m
        return self.settings.layer_nepers * courant * (across[:, None] + down)

    def _at(self, grid, places_m):
        sparse = devito.SparseTimeFunction(
            name=f"stations{len(places_m)}",
            grid=grid,
            npoint=len(places_m),
            nt=self._steps(SOURCES_M[0]),
            interpolation="sinc",
            r=SINC_REACH,
        )
        sparse.coordinates.data[:] = places_m / self.settings.cell_m + self.edge
        return sparse

    def _build(self, grid, weights, count):
        p = self.field = devito.TimeFunction(
            name="p", grid=grid, time_order=2, space_order=self.settings.order
        )
        seldom = devito.ConditionalDimension("seldom", parent=grid.time_dim, factor=EVERY)
        saved = devito.TimeFunction(
            name="saved", grid=grid, time_dim=seldom, save=count // EVERY + 1, space_order=0
        )
        modulus, kept, panel = self.modulus, self.kept, _Panel(self.edge, grid=grid)
        pushed = 2 * p + modulus * (p.dx2(weights=weights) + p.dy2(weights=weights))
        forward = [
            devito.Eq(p.forward, kept * (pushed - kept * p.backward)),
            self.source.inject(p.forward, modulus * self.source),
            self.heard.interpolate(p),
            devito.Eq(saved, p.forward - 2 * p + p.backward, subdomain=panel),
        ]
        adjoint = [
            devito.Eq(p.backward, kept * (pushed - kept * p.forward)),
            self.heard.inject(p.backward, modulus * self.heard),
            devito.Eq(self.gradient, self.gradient + EVERY * saved * p / modulus, subdomain=panel),
        ]
        self.forward, self.adjoint = (
            devito.Operator(steps, subs=grid.spacing_map, language="C")
            for steps in (forward, adjoint)
        )


class _Panel(devito.SubDomain):
    name = "panel"

    def __init__(self, edge, **keywords):
        self.edge = edge
        super().__init__(**keywords)

    def define(self, dimensions):
        return {d: ("middle", n, n) for d, n in zip(dimensions, self.edge.tolist(), strict=True)}


def _weights(settings):
    """The second derivative's, by least squares up to just above the highest frequency."""
    top = 1.02 * 2 * np.pi * FREQUENCIES_HZ[-1] * settings.cell_m / VELOCITY_M_S
    k = top * np.sin(np.linspace(0.01, np.pi / 2, 200))[:, None]
    terms = 2 * (1 - np.cos(k * np.arange(1, settings.order // 2 + 1))) / k**2
    half = np.linalg.lstsq(terms, np.ones(len(k)))[0]
    return np.r_[half[::-1], -2 * half.sum(), half].tolist()


def _distances_m(source_m):
    return np.hypot(*(RECEIVERS_M - source_m).T)


def _timed(settings, sources_m):
    devito.configuration["log-level"] = "WARNING"
    survey = Survey(settings)
    shots = [(source_m, survey.exact(source_m, RECORDED_M_S)) for source_m in sources_m]
    survey.shoot(*shots[0])  # compiles
    survey.gradient.data[:] = 0
    start = time.perf_counter()
    records = [survey.shoot(*shot)[1] for shot in shots]
    seconds = time.perf_counter() - start
    return seconds, np.max(list(map(survey.phase_error_s, sources_m, records)), axis=0)


def time_gradient(shots=45, workers=2, settings=None):
    """The seconds for the first `shots` shots, and the worst phase error in s at each frequency."""
    shares = [SOURCES_M[:shots][first::workers] for first in range(min(workers, shots))]
    with ProcessPoolExecutor(len(shares)) as pool:
        timed = list(pool.map(_timed, [settings or Settings()] * len(shares), shares))
    return max(seconds for seconds, _ in timed), np.max([error for _, error in timed], axis=0)


def gradient_over_difference():
    """The gradient along a bump in the rock, over the misfit's own change. It should be 1."""
    devito.configuration["log-level"] = "WARNING"
    survey = Survey(Settings())
    shot = SOURCES_M[10], survey.exact(SOURCES_M[10], RECORDED_M_S)
    survey.shoot(*shot)
    usual, (x, z) = np.array(survey.modulus.data), np.indices(survey.modulus.shape)
    bump = 1e-3 * np.exp(-((x - x.mean()) ** 2 + (z - z.mean()) ** 2) / 200)
    predicted, misfits = float(np.sum(np.array(survey.gradient.data) * bump)), []
    for sign in (1, -1):
        survey.modulus.data[:] = usual * np.exp(sign * bump)
        misfits.append(survey.shoot(*shot)[0])
    return 2 * predicted / (misfits[0] - misfits[1])


if __name__ == "__main__":
    seconds, error_s = time_gradient(*map(int, sys.argv[1:]))
    print(f"Devito: {seconds:.2f} s, phase within {(1e6 * error_s).round(2)} µs")
    print(f"its gradient over a finite difference: {gradient_over_difference():.4f}")
