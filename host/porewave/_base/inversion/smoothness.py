"""A prior that asks for a smooth or a blocky model, with its strength chosen from the data."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from porewave._base.arrays import Floats
from porewave._base.inversion.gauss_newton import Jacobian

_LARGEST_FALL = 0.3


@dataclass(frozen=True, eq=False)
class SmoothSolution:
    model: Floats
    damping: float
    settled: bool


@dataclass(frozen=True, eq=False)
class Smoothness:
    """Penalises damping × (|roughness @ m|² + smallness × |m|²), with m = model − reference.

    Unless `damping` is given, it is the largest of three: the one that fits the data to their
    errors (Constable, Parker and Constable 1987); the one with the highest marginal likelihood,
    which takes over when the errors are understated; and the one that cuts the misfit to 0.3 of
    what it was, since a linearisation does not hold further. `sharp` reweights the roughness
    towards its absolute value, which favours blocks.
    """

    roughness: sparse.csr_array
    reference: Floats
    smallness: float = 1e-4
    damping: float | None = None
    sharp: bool = False

    def solve(
        self, jacobian: Jacobian, residual: Floats, model: Floats, previous: SmoothSolution | None
    ) -> SmoothSolution:
        dense = jacobian.toarray() if isinstance(jacobian, sparse.sparray) else jacobian
        data = residual + dense @ (model - self.reference)
        count, unreachable = len(data), 0.0
        if count > len(model):
            projected, dense = linalg.qr_multiply(dense, data)
            data, unreachable = projected, max(data @ data - projected @ projected, 0.0)

        spread = splu(self._precision(model)).solve(dense.T)
        power, basis = linalg.eigh(dense @ spread, driver="evd")
        power, data = np.maximum(power, 0), basis.T @ data

        dampings = power.max() * np.logspace(0, -14, 561)
        left = dampings[:, None] / (dampings[:, None] + power)
        misfit = np.sqrt((left**2 @ data**2 + unreachable) / count)
        surprise = count * np.log(left @ data**2 + unreachable + 1e-300) - np.log(left).sum(axis=1)
        chosen = min(np.argmin(surprise), np.sum(misfit > 1))
        cautious = np.sum(misfit > _LARGEST_FALL * np.sqrt(np.mean(residual**2)))
        damping = self.damping or float(dampings[min(chosen, cautious)])
        best = self.reference + spread @ (basis @ (data / (power + damping)))
        return SmoothSolution(best, damping, settled=bool(self.damping or chosen <= cautious))

    def _precision(self, model: Floats) -> sparse.csc_array:
        jumps = np.abs(self.roughness @ (model - self.reference))
        weight = np.ones(len(jumps))
        if self.sharp and jumps.any():
            weight = jumps.mean() / np.hypot(jumps, 0.1 * jumps.mean())
        penalty = self.roughness.T @ sparse.diags_array(weight) @ self.roughness
        return sparse.csc_array(penalty + self.smallness * sparse.eye_array(len(model)))


def grid_roughness(
    shape: tuple[int, ...], weights: tuple[float, ...] | None = None
) -> sparse.csr_array:
    """Differences between neighbours along each axis of a flattened array, each axis weighted."""
    blocks = []
    for axis, (count, weight) in enumerate(zip(shape, weights or [1.0] * len(shape), strict=True)):
        difference = sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)
        before, after = (
            sparse.eye_array(int(np.prod(s))) for s in (shape[:axis], shape[axis + 1 :])
        )
        blocks.append(weight * sparse.kron(sparse.kron(before, difference), after))
    return sparse.csr_array(sparse.vstack(blocks))
