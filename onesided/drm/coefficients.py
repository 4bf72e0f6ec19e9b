"""The coefficients on the user's own terms, and their covariance."""

import numpy as np

from onesided.base.arrays import Floats, Ints
from onesided.drm.covariance import centre, unshrink
from onesided.drm.fit import Fit


def raw_coefficients(fit: Fit) -> Floats:
    """Return the coefficients (m, d) of the density ratios, intercept first."""
    raw = fit.beta @ fit.basis.to_raw
    raw[:, 0] -= np.log(fit.data.sizes[1:] / fit.data.sizes[0])
    return raw


def to_raw(fit: Fit) -> Floats:
    """Return the matrix (md, md) that turns changes of the solver's coefficients into raw ones."""
    return np.kron(np.eye(len(fit.beta)), fit.basis.to_raw.T)


def coefficient_influences(fit: Fit, strata: Ints) -> Floats:
    """Return each cluster's influence (C, md) on the solver's coefficients, scaled for a covariance."""
    influences = fit.scores @ fit.inverse
    shares = fit.data.cluster_sizes / fit.data.sizes
    influences[:, :: fit.beta.shape[1]] -= shares[:, 1:] - shares[:, :1]
    return unshrink(centre(influences, strata), strata)


def model_covariance(fit: Fit) -> Floats:
    """Return the covariance (md, md) for independent values. Fixed group sizes steady the intercepts."""
    cov, sizes, step = fit.inverse.copy(), fit.data.sizes, fit.beta.shape[1]
    cov[::step, ::step] -= np.diag(1 / sizes[1:]) + 1 / sizes[0]
    return cov
