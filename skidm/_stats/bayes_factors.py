"""The evidence for adding features Z to a Gaussian linear model of a response Y.

With C the covariance of Y under the model so far, all follows from A = Z'C⁻¹Z,
B = Z'C⁻¹Y and S = tr Y'C⁻¹Y. The coefficients are normal, with a variance of tau times
that of the noise, and the Bayes factor is averaged over tau.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from .._validation import Floats

# The large values are for nearly collinear columns, such as spectra.
VARIANCES = 0.005 * 4.0 ** np.arange(8)
LOG_PRIOR = np.log(0.6 ** np.arange(8) / np.sum(0.6 ** np.arange(8)))


@dataclass(frozen=True)
class Residual:
    """What a model leaves of the response."""

    squares: float  # S
    n_responses: int
    freedom: float  # the rows, less the features that have a flat prior

    def log_factors(self, explained: Floats, log_determinants: Floats) -> Floats:
        """Take tr B'(A + I/tau)⁻¹B and log det(I + tau A), for any one tau."""
        share = np.minimum(explained / self.squares, 1 - 1e-12)
        cost = log_determinants + self.freedom * np.log1p(-share)
        return -self.n_responses / 2 * cost

    def evidence(self, A: Floats, B: Floats) -> tuple[Floats, Floats]:
        """Return the log Bayes factor and the likely tau of each of a stack."""
        sizes, directions = np.linalg.eigh(A)
        sizes = np.maximum(sizes, 0)[:, None]
        squares = ((directions.swapaxes(1, 2) @ B) ** 2).sum(axis=2)[:, None]
        tau = VARIANCES[:, None]
        explained = (squares / (sizes + 1 / tau)).sum(axis=2)
        return _average(self.log_factors(explained, np.log1p(tau * sizes).sum(axis=2)))

    def evidence_of_labels(
        self, diagonal: Floats, low_rank: Floats, B: Floats
    ) -> tuple[float, float]:
        """Do the same for ``A = diag(diagonal) - low_rank @ low_rank.T``."""
        solved = [solve_labels(diagonal, low_rank, B, tau) for tau in VARIANCES]
        explained = np.array([np.sum(B * effects) for effects, _ in solved])
        logs = self.log_factors(explained, np.array([each for _, each in solved]))
        log_factor, tau = _average(logs[None])
        return float(log_factor[0]), float(tau[0])


def solve_labels(
    diagonal: Floats, low_rank: Floats, B: Floats, tau: float
) -> tuple[Floats, float]:
    """Return (A + I/tau)⁻¹B and log det(I + tau A), by Woodbury's identity."""
    inverse = 1 / (diagonal + 1 / tau)[:, None]
    scaled = low_rank * inverse
    inner = np.eye(low_rank.shape[1]) * (1 + 1e-12) - low_rank.T @ scaled
    factor = cho_factor(inner)
    effects = B * inverse + scaled @ cho_solve(factor, scaled.T @ B)
    log_determinant = np.log1p(tau * diagonal).sum()
    return effects, log_determinant + 2 * np.log(np.diag(factor[0])).sum()


def _average(log_factors: Floats) -> tuple[Floats, Floats]:
    """Average each row over tau, and give the posterior geometric mean of tau."""
    logs = log_factors + LOG_PRIOR
    total = np.logaddexp.reduce(logs, axis=1)
    return total, np.exp(
        (np.exp(logs - total[:, None]) * np.log(VARIANCES)).sum(axis=1)
    )
