"""Where the methods reject, for two indices."""

from __future__ import annotations

from typing import Any

import numpy as np

from onesided.base import drawing
from onesided.base.arrays import Floats
from onesided.base.choices import METHODS
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError
from onesided.base.estimator import results_of
from onesided.base.options import check_choice
from onesided.base.summary import format_percent
from onesided.inequality import OneSidedResults
from onesided.inequality.base import hypothesis_of
from onesided.inequality.hypothesis import Hypothesis, signs
from onesided.inequality.null.methods import pvalues
from onesided.plotting.inputs import axis_scale

_NULL = "0.86"


@with_shared_options
def rejection_regions(results: OneSidedResults, ax: Any = None, *, methods: Any = None) -> Any:
    """Draw the edge of each method's rejection region for two indices, with the observed estimate.

    The regions hold the covariance and its calibration as they were estimated. They are those of this one
    test, before any adjustment across groups. The region of the results' own method is shaded.

    Parameters
    ----------
    results : OneSidedResults
        A test of two indices or two independent inequalities, such as ``report[2012]``.
    {ax}
    methods : list of str, optional
        The methods to draw. The default is the results' own, then "mlr", "pw" and "lrt".

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> from onesided import Estimate, OneSidedTest
    >>> change = Estimate([-0.166, -0.009], [[0.0081, 0.0156], [0.0156, 0.0545]])
    >>> rejection_regions(OneSidedTest().fit(change), methods=["mlr", "adaptive"]).get_xlabel()
    'x1'
    """
    hypothesis = _two_indices(results := results_of(results))
    wanted = (results.method, "mlr", "pw", "lrt") if methods is None else np.ravel(methods).tolist()
    names = list(dict.fromkeys(check_choice("Each method", name, METHODS) for name in wanted or [None]))
    tested, values, sign = hypothesis.tested, hypothesis.values, signs(hypothesis.directions)
    x, y = (_axis(hypothesis, results.alpha, k) for k in range(2))
    # An estimate that lay at a point of the grid would be as far from the standards as ours is from these.
    moved = tested.params - (np.stack(np.meshgrid(x, y), axis=-1) - values)
    z, corr = sign * tested.deviation(moved) / tested.se, hypothesis.standardized[1]
    (own,), entries = drawing.panels(ax, 1, 5.4), []
    for number, name in enumerate(names):
        heights = np.log(pvalues(z, corr, hypothesis.tails, name).clip(1e-300) / results.alpha)
        colour, dashes = drawing.colour(number), drawing.dashes(number)
        if name == results.method:
            own.contourf(x, y, heights, [-1000, 0], colors=[drawing.ALARM_TINT], zorder=0).set_gid("region")
        edge = own.contour(x, y, heights, [0], colors=[colour], linestyles=[dashes], linewidths=1.6)
        edge.set_gid(name)
        entries.append((drawing.swatch(color=colour, linestyle=dashes, linewidth=1.6), f"edge of {name}"))
    if results.method in names:
        entries.append((drawing.tint_swatch(), f"{results.method} rejects"))
    far = [grid[0] if side > 0 else grid[-1] for grid, side in zip((x, y), sign, strict=True)]
    null = own.fill_between([values[0], far[0]], values[1], far[1], fc=_NULL, ec="0.6", hatch="//", lw=0)
    point = own.plot(*tested.params[:, None], "k*", markersize=14, mec="white", zorder=4, gid="observed")
    entries += [(null, "null hypothesis"), (point[0], "observed")]
    own.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    subject = f": {hypothesis.source.subject}" if hypothesis.source.subject else ""
    scale = axis_scale(hypothesis.source.comparison)
    across, up = (drawing.sentence(term.phrase) + scale for term in tested.terms)
    title = f"Rejection regions at level {format_percent(results.alpha)}{subject}"
    drawing.set_labels(own, title=title, x=across, y=up)
    drawing.add_legend(own, entries, below=ax is None)
    return own


def _two_indices(results: Any) -> Hypothesis:
    if not isinstance(results, OneSidedResults):
        raise InputError(
            f"Rejection regions take the results of one OneSidedTest, not a {type(results).__name__}. From a "
            "monitoring report, pick a group, as in report[2012]."
        )
    hypothesis = hypothesis_of(results)
    if len(hypothesis.values) != 2 or not hypothesis.simple:
        raise InputError(
            "Rejection regions need exactly two indices, or two inequalities on different quantities. Test "
            "such a pair by itself."
        )
    return hypothesis


def _axis(hypothesis: Hypothesis, alpha: float, k: int) -> Floats:
    """Return a grid that is fine around the standard, and reaches past every edge and the estimate."""
    reach = 4.0
    while hypothesis.tails.least_favourable(np.array((reach / 1.4) ** 2), 2) > alpha and reach < 1e6:
        reach *= 1.25
    value, error = hypothesis.values[k], hypothesis.tested.se[k]
    ratio = (hypothesis.tested.params[k] - value) / error
    near = np.linspace(-reach, reach, 241)
    beyond = np.linspace(reach, 1.15 * abs(ratio), 41)[1:] if 1.15 * abs(ratio) > reach else np.empty(0)
    return value + error * np.sort(np.r_[near, np.sign(ratio) * beyond])
