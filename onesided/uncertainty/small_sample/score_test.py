"""The score test of a linear combination of shares, such as the difference between two groups.

A share p_k of n_k trials has the variance p_k (1 - p_k) / n_k. The score test takes it at the shares that are
likeliest under the hypothesis. For a difference that is the test of Miettinen and Nurminen, less their factor
N / (N - 1), and with effective sizes for n_k it is that of Rao and Scott.

References
----------
O. Miettinen and M. Nurminen (1985). Comparative analysis of two rates. Statistics in Medicine 4, 213-226.

J. N. K. Rao and A. J. Scott (1992). A simple method for the analysis of clustered binary data. Biometrics 48,
577-585.
"""

import numpy as np
from scipy import special

from onesided.base.arrays import Floats


def score_ratio(
    shares: Floats, trials: Floats, loadings: Floats, distance: float, overlap: float, added_variance: float
) -> float:
    """Return the size of z for the hypothesis that sum(loadings p) lies `distance` > 0 above its estimate.

    `shares`, `trials` and `loadings` have the shape (k,). Shared clusters multiply the variance by `overlap`,
    and variation between the groups adds to it. z is infinite if no shares could reach that far.
    """
    restricted = restricted_shares(shares, trials, loadings, distance)
    if restricted is None:
        return np.inf
    if_independent = float(loadings**2 @ (restricted * (1 - restricted) / trials))
    score = distance / np.sqrt(max(if_independent, 1e-300))
    # The score overrates a few events where hardly any are expected. The likelihood ratio does not.
    divergences = special.rel_entr(shares, restricted) + special.rel_entr(1 - shares, 1 - restricted)
    likelihood_root = np.sqrt(max(2 * trials @ divergences, 0))
    # However closely paired groups agree, they can differ only through values that disagree, and those have
    # a variance of their own. This floor is McNemar's variance when all disagree in one direction.
    discordant = distance * float(np.abs(loadings / trials).min())
    variance = max(overlap * if_independent, min(discordant, if_independent)) + added_variance
    return float(min(score, likelihood_root) * np.sqrt(if_independent / max(variance, 1e-300)))


def restricted_shares(shares: Floats, trials: Floats, loadings: Floats, distance: float) -> Floats | None:
    """Return the likeliest p (k,) for which sum(loadings (p - shares)) = `distance`; None if there are none.

    With a Lagrange multiplier m, each p solves trials (p - share) = m loading p (1 - p).
    """
    from scipy import optimize  # slow to load, and most tests do without

    def at(log_multiplier: float) -> Floats:
        pulls = np.exp(log_multiplier) * loadings / trials
        # A pull downwards on a share is a pull upwards on its complement.
        start, pull = np.where(pulls > 0, shares, 1 - shares), np.abs(pulls)
        # The root in [0, 1] of pull p^2 + (1 - pull) p - start, in the form that does not cancel.
        root = np.sqrt((1 - pull) ** 2 + 4 * pull * start)
        moved = np.where(
            pull < 1, 2 * start / np.maximum(1 - pull + root, 1e-300), (pull - 1 + root) / (2 * pull)
        )
        return np.where(pulls > 0, moved, 1 - moved).clip(0, 1)

    def excess(log_multiplier: float) -> float:
        return float(loadings @ (at(log_multiplier) - shares)) - distance

    middle = np.log(np.abs(trials / loadings).mean())
    low, high = middle - 30, middle + 25
    if excess(high) <= 0:
        return None
    return shares if excess(low) >= 0 else at(optimize.brentq(excess, low, high, xtol=1e-13))
