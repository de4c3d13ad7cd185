"""A Gaussian-field prior whose strength, lengths and dip are chosen by marginal likelihood.

The data are first projected onto the few hundred patterns that a smooth field can cause. An
orthogonal projection keeps noise white, so the posterior is exact for what is kept, and what is
dropped measures the noise. The likelihood is then climbed by average-information steps (Gilmour,
Thompson and Cullis 1995), a few for each linearisation.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from porewave._base.arrays import Floats
from porewave._base.grid import Grid
from porewave._base.inversion.covariance import Structure, Torus
from porewave._base.inversion.gauss_newton import Jacobian

_PATTERNS = 500  # for 2000 data; more data resolve more, but only slowly
_TRACE_PROBES = 48
_WORTHWHILE_GAIN = 1.0
_STEPS_PER_SOLVE = 2


@dataclass(frozen=True)
class Unknowns:
    """Parameters beside the field, such as delays, each independent with spread `sd`.

    With `learn`, that spread is only a first guess.
    """

    count: int
    sd: float
    learn: bool = False


@dataclass(frozen=True, eq=False)
class MaternSolution:
    """`noise` multiplies the stated errors. `evidence` is the log of the marginal likelihood."""

    model: Floats
    structures: tuple[Structure, ...]
    unknowns: tuple[Unknowns, ...]
    noise: float
    settled: bool
    evidence: float
    patterns: Floats = field(repr=False)
    prior: "MaternPrior" = field(repr=False)
    _point: "_Point" = field(repr=False)

    def sd(self) -> Floats:
        """The posterior standard deviation of every parameter."""
        of_field = self.prior.level_sd**2 + sum(structure.sd**2 for structure in self.structures)
        counts = [self.prior.grid.size, *(group.count for group in self.unknowns)]
        before = np.repeat([of_field, *(group.sd**2 for group in self.unknowns)], counts)
        return np.sqrt(np.maximum(before - np.sum(self._explained**2, axis=0), 1e-12 * before))

    def covariance(self, weights: Floats) -> Floats:
        """The posterior covariance of weighted sums of the field, one a row, with every node."""
        explained = self._explained[:, : self.prior.grid.size]
        before = self.prior.multiply(self.structures, weights)
        return before - (weights @ explained.T) @ explained

    @cached_property
    def _explained(self) -> Floats:
        """E, such that the posterior covariance is the prior's less EᵀE."""
        return linalg.solve_triangular(self._point.factor, self._point.spread, lower=True)


@dataclass(frozen=True, eq=False)
class MaternPrior:
    """The model is a field on `grid`, followed by the `unknowns`.

    The field is the sum of `structures` and of one level, with spread `level_sd`. All have zero
    mean. The values given are first guesses, unless `learn` is off. The stated
    errors are scaled by a learnt factor of at least `least_noise`.
    """

    grid: Grid
    structures: tuple[Structure, ...]
    unknowns: tuple[Unknowns, ...] = ()
    least_noise: float = 1.0
    level_sd: float = 0.0
    learn: bool = True

    @property
    def shortest_m(self) -> float:
        """A shorter correlation would alias on the grid, and fit noise with stripes."""
        return max(self.grid.dx_m, self.grid.dz_m)

    def multiply(self, structures: tuple[Structure, ...], fields: Floats) -> Floats:
        """Each row of `fields` times the field's covariance."""
        torus = Torus(self.grid)
        spectrum = np.sum([torus.spectrum(structure) for structure in structures], axis=0)
        return torus.multiply(spectrum, fields) + self.level_sd**2 * fields.sum(axis=1)[:, None]

    def solve(
        self, jacobian: Jacobian, residual: Floats, model: Floats, previous: MaternSolution | None
    ) -> MaternSolution:
        signal = jacobian @ model
        # Patterns go stale as rays and weights move, and then miss part of the model's signal.
        if previous and _missed(previous.patterns, signal) < 0.3 * len(signal) * previous.noise**2:
            patterns = previous.patterns
        else:
            patterns = self._patterns(jacobian)
        problem = _Projected(self, jacobian, residual, signal, patterns)
        least_m = 1.3 * self.shortest_m
        first = tuple(
            replace(s, along_m=max(s.along_m, least_m), across_m=max(s.across_m, least_m))
            for s in self.structures
        )
        guess = self.pack(first, self.unknowns, max(self.least_noise, problem.dropped_noise()))
        if previous is None:
            point = problem.evaluate(guess)
        else:
            point = problem.evaluate(
                self.pack(previous.structures, previous.unknowns, previous.noise)
            )

        settled = True
        for _ in range(_STEPS_PER_SOLVE if self.learn else 0):
            better = problem.climb(point, guess)
            settled = better.score(guess) - point.score(guess) < _WORTHWHILE_GAIN
            point = better
            if settled:
                break
        structures, unknowns, noise = self.unpack(point.vector)
        best = point.weights @ point.spread
        return MaternSolution(
            best,
            structures,
            unknowns,
            noise,
            settled,
            point.evidence,
            patterns,
            self,
            point,
        )

    def pack(
        self, structures: tuple[Structure, ...], unknowns: tuple[Unknowns, ...], noise: float
    ) -> Floats:
        logs = [math.log(group.sd) for group in unknowns] + [math.log(noise)]
        return np.concatenate([*(s.to_vector(self.shortest_m) for s in structures), logs])

    def unpack(self, vector: Floats) -> tuple[tuple[Structure, ...], tuple[Unknowns, ...], float]:
        split = 4 * len(self.structures)
        structures = tuple(
            Structure.from_vector(v, self.shortest_m) for v in vector[:split].reshape(-1, 4)
        )
        spreads = np.exp(vector[split:-1])
        groups = (replace(u, sd=float(sd)) for u, sd in zip(self.unknowns, spreads, strict=True))
        return structures, tuple(groups), math.exp(vector[-1])

    def _patterns(self, jacobian: Jacobian) -> Floats:
        """An orthonormal basis for the data of random rough fields (Halko et al. 2011)."""
        count, parameters = jacobian.shape
        rank = min(int(_PATTERNS * (count / 2000) ** 0.25), parameters)
        if count <= 1.3 * rank:
            return np.eye(count)
        grid, torus = self.grid, Torus(self.grid)
        length_m = 0.7 * math.sqrt(np.ptp(grid.x_m) * np.ptp(grid.z_m) / rank)
        probes = np.random.default_rng(0).standard_normal((rank, parameters))
        blur = torus.spectrum(Structure(1.0, length_m, length_m))
        probes[:, : grid.size] = torus.multiply(blur, probes[:, : grid.size])
        beside = jacobian[:, grid.size :] @ np.eye(parameters - grid.size)
        probes[:, grid.size :] = 0
        return linalg.qr(np.hstack([beside, jacobian @ probes.T]), mode="economic")[0]


@dataclass(frozen=True, eq=False)
class _Point:
    """The projected problem solved for one choice of the prior's parameters."""

    vector: Floats
    looseness: Floats
    evidence: float
    factor: Floats
    weights: Floats
    spread: Floats

    def score(self, guess: Floats) -> float:
        return self.evidence - float(np.sum(((self.vector - guess) / self.looseness) ** 2)) / 2


class _Projected:
    def __init__(
        self,
        prior: MaternPrior,
        jacobian: Jacobian,
        residual: Floats,
        signal: Floats,
        patterns: Floats,
    ) -> None:
        self.prior, self.torus, self.nodes = prior, Torus(prior.grid), prior.grid.size
        self.rows = np.ascontiguousarray((jacobian.T @ patterns).T)
        self.data = patterns.T @ (residual + signal)
        self.dropped = _missed(patterns, residual)
        self.dropped_count = len(residual) - len(self.data)
        self.group = np.repeat(np.arange(len(prior.unknowns)), [u.count for u in prior.unknowns])
        # How far, in natural logs, each parameter may be expected to stray from its first guess.
        self.looseness = np.array(
            [2.0, 1.0, 0.8, 0.8] * len(prior.structures)
            + [2.0 if group.learn else 1e-4 for group in prior.unknowns]
            + [3.0]
        )

    def dropped_noise(self) -> float:
        return math.sqrt(self.dropped / self.dropped_count) if self.dropped_count > 20 else 1.0

    def evaluate(self, vector: Floats) -> _Point:
        structures, unknowns, noise = self.prior.unpack(vector)
        variances = np.array([group.sd**2 for group in unknowns])[self.group]
        spread = np.hstack(
            [
                self.prior.multiply(structures, self.rows[:, : self.nodes]),
                self.rows[:, self.nodes :] * variances,
            ]
        )
        covariance = spread @ self.rows.T
        # The jitter stands for rounding, which matters only for data with next to no noise.
        covariance[np.diag_indices_from(covariance)] += noise**2 + 1e-13 * covariance.max()
        factor = linalg.cholesky(covariance, lower=True)
        weights = linalg.cho_solve((factor, True), self.data)
        evidence = (
            -(self.data @ weights + self.dropped / noise**2) / 2
            - np.log(np.diag(factor)).sum()
            - self.dropped_count * math.log(noise)
        )
        return _Point(vector, self.looseness, float(evidence), factor, weights, spread)

    def climb(self, point: _Point, guess: Floats) -> _Point:
        """One step up the likelihood, or `point` itself if there is little to gain."""
        slope, information = self._slope_and_information(point)
        slope -= (point.vector - guess) / self.looseness**2
        information += np.diag(self.looseness**-2)
        floor = math.log(self.prior.least_noise)
        if point.vector[-1] <= floor + 1e-9 and slope[-1] < 0:
            information[-1, -1] = 1e15
        step = np.linalg.solve(information, slope)
        if slope @ step < _WORTHWHILE_GAIN:
            return point
        damping = 1.0
        while np.abs(step).max() > 1:
            step = np.linalg.solve(information + damping * np.eye(len(step)), slope)
            damping *= 2
        for share in (1.0, 0.3):
            vector = point.vector + share * step
            vector[-1] = max(vector[-1], floor)
            trial = self.evaluate(vector)
            if trial.score(guess) > point.score(guess):
                return trial
        return point

    def _slope_and_information(self, point: _Point) -> tuple[Floats, Floats]:
        """With K the data's covariance, α = K⁻¹d and K′ its derivative by one parameter, the slope
        is (αᵀK′α − tr K⁻¹K′) / 2. The trace is estimated with random signs (Hutchinson 1989).
        """
        structures, unknowns, noise = self.prior.unpack(point.vector)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(self.data), _TRACE_PROBES))
        probes = linalg.solve_triangular(point.factor, signs, lower=True, trans="T").T
        probes /= math.sqrt(_TRACE_PROBES)
        probed, pulled = probes @ self.rows, point.weights @ self.rows
        power = self.torus.power(probed[:, : self.nodes])
        pulled_spectrum = self.torus.transform(pulled[: self.nodes])

        changes, traces = [], []
        for vector in point.vector[: 4 * len(structures)].reshape(-1, 4):
            for nudge in 1e-4 * np.eye(4):
                up, down = (
                    Structure.from_vector(vector + sign * nudge, self.prior.shortest_m)
                    for sign in (1, -1)
                )
                change = (self.torus.spectrum(up) - self.torus.spectrum(down)) / 2e-4
                moved = self.torus.restore(pulled_spectrum * change)[0]
                changes.append(self.rows[:, : self.nodes] @ moved)
                traces.append(np.sum(power * change))
        for index, group in enumerate(unknowns):
            members = self.nodes + np.flatnonzero(self.group == index)
            changes.append(2 * group.sd**2 * self.rows[:, members] @ pulled[members])
            traces.append(2 * group.sd**2 * np.sum(probed[:, members] ** 2))
        changes.append(2 * noise**2 * point.weights)
        traces.append(2 * noise**2 * np.sum(probes**2))

        slope = (np.array(changes) @ point.weights - traces) / 2
        whitened = linalg.solve_triangular(point.factor, np.transpose(changes), lower=True)
        information = whitened.T @ whitened / 2
        slope[-1] += self.dropped / noise**2 - self.dropped_count
        information[-1, -1] += 2 * self.dropped / noise**2
        return slope, information


def _missed(patterns: Floats, data: Floats) -> float:
    """The sum of squares of what the patterns cannot express."""
    return float(np.sum((data - patterns @ (data @ patterns)) ** 2))
