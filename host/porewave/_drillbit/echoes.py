"""Finding echoes in the correlation, and refusing what only looks like one.

The SV wave from the trial angle φ is SV cos φ − P sin φ. Its correlation with the direct SV is so

    R(τ, φ) = c_sv(τ) cos φ − c_p(τ) sin φ

and an echo of size k from the angle ζ has c_sv = k cos ζ and c_p = −k sin ζ. Echoes are taken one
at a time, and fitted together, so that neither their side lobes nor their correlations with each
other are left to be mistaken for more.

An echo follows the direct wave, whereas a tone, a band's edge or a machine's harmonics correlate
equally before and after it. So c_p at the opposite delay measures all that is not an echo.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage, special

from porewave._base.arrays import Bools, Complexes, Floats
from porewave._drillbit.whitening import Band

MOST_ECHOES = 30
SMALLEST = 1e-3
_SAMPLES_A_PERIOD = 16


@dataclass(frozen=True, eq=False)
class Correlation:
    """The analytic c_sv and c_p as two rows, and the size that c_p must have to be an echo."""

    delay_s: Floats
    values: Complexes
    threshold: Floats

    def at(self, delay_s: Floats, angle: Floats) -> Complexes:
        """R(τ, φ) is the real part, and its envelope the modulus. NaN beyond the delays."""
        sv, p = (np.interp(delay_s, self.delay_s, row, np.nan, np.nan) for row in self.values)
        return sv * np.cos(angle) - p * np.sin(angle)


@dataclass(frozen=True, eq=False)
class Echoes:
    """Each echo's delay, its c_sv and c_p, their errors, and its c_p in units of the noise.

    `sign_confidence` is the chance that noise has not moved it by half a cycle, which would turn
    its sign.
    """

    delay_s: Floats
    parts: Floats
    delay_sd_s: Floats
    parts_sd: Floats
    significance: Floats
    sign_confidence: Floats
    correlation: Correlation
    band: Band


def find_echoes(
    band: Band,
    ripples: Complexes,
    bin_hz: float,
    most_s: float,
    direct_s: float,
    false_alarm: float,
) -> Echoes:
    """Search delays up to `most_s`. Noise alone gives an echo with the chance `false_alarm`.

    `direct_s` is the direct SV's travel time, which says where to look for the direct P.
    """
    search = _Search(band, band.rough(ripples), bin_hz, most_s, direct_s, false_alarm)
    for _ in range(2):
        residuals = search.residuals(search.run())
        band = search.band.doubting(residuals)
        # What the echoes leave on SV is the source's own fine structure, which scales P as well.
        fine = np.maximum(1 + residuals[0].real * band.source / band.smooth, 0.3)
        search = replace(
            search, band=band, ripples=band.rough(ripples / [np.ones_like(fine), fine])
        )
    return search.judge(search.run())


@dataclass(frozen=True, eq=False)
class _Search:
    """A model of waves is an array with the rows delay, c_sv and c_p."""

    band: Band
    ripples: Complexes
    bin_hz: float
    most_s: float
    direct_s: float
    false_alarm: float

    @cached_property
    def size(self) -> int:
        return fft.next_fast_len(round(_SAMPLES_A_PERIOD * self.band.bins[-1]))

    @cached_property
    def delay_s(self) -> Floats:
        """From negative to positive, so that reversing a correlation gives the opposite delays."""
        reach = min(
            round(max(self.most_s, self.direct_s) * self.size * self.bin_hz), self.size // 3
        )
        return np.arange(-reach, reach + 1) / (self.size * self.bin_hz)

    @cached_property
    def wavelet(self) -> Complexes:
        """The correlation of one echo, from its peak onwards."""
        return self.correlate(np.ones(len(self.band.bins), complex))[len(self.delay_s) // 2 :]

    @cached_property
    def lobe(self) -> int:
        """The half-width of an echo, in samples of the correlation."""
        return max(int(np.argmax(np.abs(self.wavelet) < 0.5)), _SAMPLES_A_PERIOD // 2)

    @cached_property
    def chance_sd(self) -> Floats:
        """The scatter of c_sv and c_p that a finite recording alone brings."""
        return np.sqrt(self.band.variances @ self.band.weights**2 / 2)

    @property
    def sigmas(self) -> float:
        """Gaussian noise crosses ±z about 2 f T exp(−z²/2) times (Rice 1944)."""
        crossings = max(2 * self.band.centre_hz * self.most_s, 1)
        return float(np.sqrt(2 * np.log(crossings / self.false_alarm)))

    def correlate(self, values: Complexes) -> Complexes:
        spectrum = np.zeros((*values.shape[:-1], self.size), complex)
        spectrum[..., self.band.bins] = values * self.band.weights
        reach = len(self.delay_s) // 2
        return fft.ifft(spectrum, norm="forward")[..., np.arange(-reach, reach + 1)]

    def floor(self, correlation: Complexes) -> Floats:
        """The noise of c_sv near each delay, and of c_p near the opposite one."""
        envelopes = np.abs([correlation[0], correlation[1, ::-1]])
        nearby = np.array([ndimage.median_filter(row, 24 * self.lobe + 1) for row in envelopes])
        return np.maximum(nearby / np.sqrt(2 * np.log(2)), self.chance_sd[:, None])

    def threshold(self, correlation: Complexes) -> Floats:
        opposite = ndimage.maximum_filter1d(np.abs(correlation[1, ::-1]), self.lobe)
        noise = np.maximum(self.sigmas * self.floor(correlation)[1], SMALLEST)
        return np.maximum(noise, 2 * opposite)

    def residuals(self, waves: Floats) -> Complexes:
        return self.ripples - self.band.rough(self._predict(waves)[0])

    def run(self) -> Floats:
        waves = np.zeros((3, 0))
        while waves.shape[1] < MOST_ECHOES:
            left = self.correlate(self.residuals(waves))
            free = self._free(waves) & (np.abs(left[1].real) > self.threshold(left))
            if not free.any():
                break
            waves = self._fitted(np.column_stack([waves, self._strongest(left, free)]), 3)
        # The side lobes of echoes that were not yet known may have misled by half a cycle.
        for index in range(waves.shape[1]):
            left = self.correlate(self.residuals(others := np.delete(waves, index, axis=1)))
            near = np.abs(self.delay_s - waves[0, index]) < 2.2 / self.band.centre_hz
            if (free := near & self._free(others)).any():
                waves[:, index] = self._strongest(left, free)
        return self._fitted(waves, 12)

    def judge(self, waves: Floats) -> Echoes:
        left = self.correlate(self.residuals(waves))
        floor, threshold = self.floor(left), self.threshold(left)
        at = np.searchsorted(self.delay_s, waves[0]).clip(max=len(self.delay_s) - 1)
        passed = np.abs(waves[2]) > threshold[at]
        kept = passed & (waves[0] > 0) & ~self._shadows(waves, np.abs(left[0]))
        order = np.flatnonzero(kept)[np.argsort(waves[0, kept])]
        parts, noise = waves[1:, order], floor[:, at[order]]
        strength = np.hypot(*(parts / noise))
        rival = -self.wavelet.real.min()
        shown = (self.delay_s >= self.band.blind_s) & (self.delay_s <= self.most_s)
        whole = self.correlate(self.ripples)
        return Echoes(
            delay_s=waves[0, order],
            parts=parts,
            delay_sd_s=1 / (2 * np.pi * self.band.centre_hz * strength),
            parts_sd=noise,
            significance=np.abs(parts[1]) / noise[1],
            sign_confidence=special.ndtr(strength * np.sqrt((1 - rival) / 2)),
            correlation=Correlation(self.delay_s[shown], whole[:, shown], threshold[shown]),
            band=self.band,
        )

    def _free(self, waves: Floats) -> Bools:
        """Where one more wave may lie. Vp / Vs from 1.3 to 4 bounds the lead of the direct P."""
        lead = -self.delay_s / self.direct_s
        free = (self.delay_s > self.band.blind_s) & (self.delay_s <= self.most_s)
        if not (waves[0] < 0).any():
            free |= (lead > 0.23) & (lead < 0.75) & (self.delay_s < -self.band.blind_s / 2)
        width_s = 1.5 * self.lobe / (self.size * self.bin_hz)
        return free & (np.abs(self.delay_s - waves[0][:, None]) > width_s).all(axis=0)

    def _strongest(self, correlation: Complexes, free: Bools) -> Floats:
        parts = correlation.real * [self.delay_s > 0, np.ones(len(free))]
        best = np.argmax(free * np.hypot(*(parts / self.floor(correlation).min(axis=1)[:, None])))
        return np.r_[self.delay_s[best], parts[:, best]]

    def _predict(self, waves: Floats) -> tuple[Complexes, Complexes]:
        """The two ripples, and their derivatives shaped (3 × waves, 2, bin)."""
        turn = -2j * np.pi * self.band.frequency_hz
        phases = np.exp(np.outer(waves[0], turn))
        on_sv = phases * (waves[0] > 0)[:, None]
        sv, p = 1 + waves[1] @ on_sv, waves[2] @ phases
        none = np.zeros_like(phases)
        d_sv = np.vstack([waves[1, :, None] * turn * on_sv, on_sv, none])
        d_p = np.vstack([waves[2, :, None] * turn * phases, none, phases])
        slopes = np.stack([2 * (d_sv * sv.conj()).real, d_p * sv.conj() + p * d_sv.conj()], axis=1)
        power = 1 + waves[1] @ waves[1]  # which the smooth spectrum took for the source's
        return np.array([np.abs(sv) ** 2, p * sv.conj()]) / power, slopes / power

    def _fitted(self, waves: Floats, rounds: int) -> Floats:
        """Gauss-Newton steps, each of under an eighth of a cycle so that no echo changes cycle."""
        noise = np.maximum(self.chance_sd, self.chance_sd.max() / 5) * [2, 2**0.5]
        root = np.sqrt(self.band.weights) / noise[:, None]
        period_s = 1 / self.band.centre_hz
        units = np.repeat([period_s, 1, 1], waves.shape[1])
        for _ in range(rounds if waves.size else 0):
            slopes = (self.band.rough(self._predict(waves)[1]) * root).reshape(waves.size, -1)
            slopes = slopes.view(float) * units[:, None]
            misfit = (self.residuals(waves) * root).ravel().view(float)
            step = np.linalg.lstsq(slopes @ slopes.T, slopes @ misfit, 1e-9)[0].clip(-0.12, 0.12)
            waves = waves + (step * units).reshape(3, -1)
            if np.abs(step).max() < 1e-4:
                break
        return waves

    def _shadows(self, waves: Floats, repeats: Floats) -> Bools:
        """Waves that a stronger one explains.

        Absorption leaves a skirt around an echo. And if the source repeats itself, as a drill
        string makes it, so does each echo: `repeats` is the envelope of c_sv that is left.
        """
        apart_s = np.abs(waves[0] - waves[0][:, None])
        hull = np.maximum.accumulate(np.abs(self.wavelet)[::-1])[::-1]
        skirt = 0.4 * np.interp(apart_s / 2, self.delay_s[-len(hull) :], hull)
        again = 2 * np.interp(apart_s, self.delay_s, ndimage.maximum_filter1d(repeats, self.lobe))
        size = np.abs(waves[2])
        return (size < np.minimum(np.maximum(skirt, again), 0.9) * size[:, None]).any(axis=0)
