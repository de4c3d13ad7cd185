"""A field that cannot be negative, from linear data: the positive part of a Gaussian field."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse, special

from porewave._base.arrays import Floats
from porewave._base.grid import Grid
from porewave._base.inversion.covariance import Structure
from porewave._base.inversion.matern import MaternPrior, MaternSolution


@dataclass(frozen=True, eq=False)
class PositiveSolution:
    mean: Floats
    gain: Floats
    blur: Floats
    latent: Floats
    prior: MaternPrior
    solution: MaternSolution
    settled: bool

    @property
    def structures(self):
        return self.solution.structures

    def covariance(self) -> Floats:
        return self.solution.covariance(sparse.diags_array(self.gain).tocsr()) * self.gain

    def deviates(self, rng, count):
        c = self.covariance()
        c[np.diag_indices(len(c))] += 1e-3 * np.diag(c).mean()
        return rng.standard_normal((count, len(c))) @ linalg.cholesky(c)


def solve_positive(grid, rows, data, scale, previous, rounds=3):
    nodes = grid.size
    if previous is None:
        side_m = math.sqrt(np.ptp(grid.x_m) * np.ptp(grid.z_m))
        prior = MaternPrior(grid, (Structure(scale / 3, side_m / 5, side_m / 10),), level_sd=scale)
        solution, latent = None, np.zeros(nodes)
        for _ in range(3):
            solution = prior.solve(rows, data - rows @ latent, latent, solution)
            latent = solution.model
        (found,) = solution.structures
        latent = latent - np.percentile(latent, 25)
        blur = np.full(nodes, found.sd / 4)
        long = replace(found, sd=1.3 * found.sd, along_m=2 * found.along_m)
        patchy = Structure(found.sd / 3, 1.5 * found.across_m, found.across_m)
        prior, solution = replace(prior, structures=(long, patchy), level_sd=0.0), None
    else:
        prior, solution, latent, blur = (
            previous.prior,
            previous.solution,
            previous.latent,
            previous.blur,
        )
    solution = solution and replace(
        solution,
        patterns=__import__("porewave._base.inversion.patterns", fromlist="x").find_patterns(
            grid, rows
        ),
    )
    for _ in range(rounds):
        before, slope = positive_part(latent, blur)
        solution = prior.solve(rows * slope, data - rows @ before, latent, solution)
        step = solution.model - latent
        foreseen = max(
            np.sum((data - rows @ before) ** 2),
            np.sum((data - rows @ (before + slope * step)) ** 2),
        )
        for _ in range(4):
            if (
                np.sum((data - rows @ positive_part(latent + step, blur)[0]) ** 2)
                <= 1.05 * foreseen
            ):
                break
            step /= 2
        latent = latent + step
        spread = solution.sd()
        mean, slope = positive_part(latent, blur)
        blur = np.sqrt(blur * spread)
        for _ in range(3):
            value, rise = positive_part(latent, blur)
            latent += np.clip((mean - value) / np.maximum(rise, 0.05), -blur, blur)
    return PositiveSolution(mean, np.sqrt(slope), blur, latent, prior, solution, True)


def positive_part(centre: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The mean of max(u, 0) for Gaussian u, and its derivative by the centre."""
    z = centre / sd
    above = special.ndtr(z)
    return np.maximum(centre * above + sd * np.exp(-z * z / 2) / math.sqrt(2 * math.pi), 0), above
