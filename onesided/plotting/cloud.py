"""The bootstrap's replicates as a cloud of points."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from onesided.base import drawing
from onesided.base.arrays import Floats
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, listing
from onesided.base.messages import Option
from onesided.base.terms import Term
from onesided.estimate import quantities_of
from onesided.model.figures import choose_groups, share_shown
from onesided.plotting.inputs import axis_scale, stage_of
from onesided.report.record import Recorded
from onesided.uncertainty.results import BootstrapResults, contrast_of, sampling_of


@with_shared_options
def bootstrap_cloud(
    estimate: BootstrapResults | Recorded, ax: Any = None, *, indices: Any = None, groups: Any = None
) -> Any:
    """Draw the replicates of two indices against each other, or a histogram of those of one.

    Large markers are the estimates, and each ellipse holds 90% of its group's replicates. For differences and
    ratios, grey lines cross where nothing has changed. The replicates are shown as drawn, before any
    calibration for few clusters, so an ellipse is no confidence region.

    Parameters
    ----------
    estimate : BootstrapResults or MonitoringResults
        The bootstrap of all groups, or of one, such as ``boot[2012]``.
    {ax}
    indices : list, optional
        One or two indices, by name. The default is the first two.
    {groups.drawn}

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> from onesided import MonitoringTest, datasets
    >>> report = MonitoringTest("mor", "year", "lot", random_state=0).fit(datasets.simulated_lumber())
    >>> bootstrap_cloud(report, groups=[2011, 2013]).get_ylabel()
    'Median of mor, difference from year 2010'
    """
    boot = stage_of(estimate, "estimate")
    if not isinstance(boot, BootstrapResults):
        raise InputError(
            "The cloud takes what ClusterBootstrap.fit returns, or a report with covariance='bootstrap': a "
            f"{type(boot).__name__} has no replicates."
        )
    levels = sampling_of(boot).estimates
    columns, chosen = _choose_indices(list(levels.terms), indices), choose_groups(boot.groups, groups)
    shape = len(boot.groups), len(levels.terms)
    draws = boot.replicates.to_numpy().reshape(-1, *shape)[..., columns]
    centres = quantities_of(boot).params.reshape(shape)[:, columns]
    (own,), entries = drawing.panels(ax, 1, 5.0), []
    for group in chosen:
        number = int(contrast_of(boot).groups[group])
        if len(columns) == 2:
            _scatter(own, draws[:, group], centres[group], number)
        else:
            edges = np.histogram_bin_edges(draws[:, chosen], 20 + 5 * len(chosen))
            _histogram(own, draws[:, group], centres[group], number, edges)
        line, point = _styles(number)
        entries.append((drawing.swatch(**line, **point), levels.sample.describe(number)))
    if boot.null_value is not None:
        for line in (own.axvline, own.axhline)[: len(columns)]:
            unchanged = line(boot.null_value, color=drawing.GREY, linewidth=0.8, zorder=1, gid="baseline")
        entries.append((unchanged, "no change"))
    scale = axis_scale(quantities_of(boot).comparison)
    names = [drawing.sentence(levels.terms[k].phrase) + scale for k in columns] + ["replicates"]
    title = f"Bootstrap replicates: {quantities_of(boot).subject}{share_shown(chosen, boot.groups)}"
    if len(columns) == 2:
        entries.append((drawing.swatch(linestyle="none"), "ellipses: 90% of replicates"))
    drawing.set_labels(own, title=title, x=names[0], y=names[1])
    drawing.add_legend(own, entries, below=ax is None)
    return own


def _choose_indices(terms: list[Term], wanted: Any) -> list[int]:
    if wanted is None:
        return list(range(len(terms)))[:2]
    keys = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    found = [[k for k, term in enumerate(terms) if key in (term.name, *term.aliases)] for key in keys]
    if len(found) not in (1, 2) or any(len(matches) != 1 for matches in found):
        names = listing(term.name for term in terms)
        raise InputError(Option("indices"), f" must name one or two of {names}, not {wanted!r}.")
    return [matches[0] for matches in found]


def _scatter(ax: Any, draws: Floats, centre: Floats, number: int) -> None:
    line, point = _styles(number)
    faint = {"markersize": 3, "mew": 0, "alpha": float(np.clip(8 / np.sqrt(len(draws)), 0.05, 0.7))}
    ax.plot(*draws.T, **point | faint, color=line["color"], linestyle="none", gid="replicates")
    ax.plot(*_ellipse(draws).T, **line, zorder=3, gid="ellipse")
    ax.plot(*centre[:, None], **point, color=line["color"], zorder=4, gid="estimate")


def _histogram(ax: Any, draws: Floats, centre: Floats, number: int, edges: Floats) -> None:
    line, point = _styles(number)
    ax.stairs(*np.histogram(draws, edges), **line, gid="replicates")
    ax.plot(centre, [0], **point, color=line["color"], clip_on=False, zorder=4, gid="estimate")


def _styles(number: int) -> tuple[dict[str, Any], dict[str, Any]]:
    line = drawing.group_line(number) | {"linewidth": 1.4}
    return line, {"marker": drawing.marker(number), "markersize": 10, "mec": "white"}


def _ellipse(draws: Floats) -> Floats:
    """Return points (n, 2) of the ellipse, shaped as the cloud is, that holds 90% of `draws` (B, 2)."""
    centre, scale = draws.mean(axis=0), draws.std(axis=0)
    scores, sizes, axes = np.linalg.svd((draws - centre) / scale, full_matrices=False)
    radius, angles = np.quantile(np.linalg.norm(scores, axis=1), 0.9), np.linspace(0, 2 * np.pi, 120)
    return centre + scale * ((radius * sizes * np.c_[np.cos(angles), np.sin(angles)]) @ axes)
