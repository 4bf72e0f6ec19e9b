"""Power against the sample size, or against whatever several studies varied."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd

from onesided.base import drawing
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError
from onesided.base.estimator import results_of
from onesided.base.summary import format_label, format_percent
from onesided.data.labels import find_label

Entries = list[tuple[Any, str]]


class Search(Protocol):
    """What is drawn of the results of `SampleSize`."""

    n_clusters: int | None
    power: float
    target: float

    def to_frame(self) -> pd.DataFrame: ...


class Study(Protocol):
    """What is drawn of the results of `PowerStudy`."""

    alpha: float
    n_runs: int
    rates: pd.DataFrame
    alarm_rates: pd.Series


@with_shared_options
def power_curves(results: Any, ax: Any = None, *, group: Any = None, xlabel: str | None = None) -> Any:
    """Draw simulated power in percent, with bars of two Monte Carlo standard errors.

    Parameters
    ----------
    results : SampleSizeResults, or a dict of these, or a dict of PowerResults
        A search gives power against the number of clusters, and a dict of searches a curve for each key.
        A dict of studies gives a curve for each method, against the keys: the falls or sizes that were tried.
    {ax}
    group : label, optional
        For studies, the group whose own comparison is shown. The default is the chance of any alarm.
    xlabel : str, optional
        What the keys of the studies stand for.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> from onesided.simulation import NormalRows, PowerStudy
    >>> study = PowerStudy(n_runs=1000, random_state=0)
    >>> studies = {fall: study.fit(NormalRows([-fall, 0], corr=0.5)) for fall in (0, 0.2, 0.4)}
    >>> power_curves(studies, xlabel="fall in the first index").get_ylabel()
    'rejections (%)'
    """
    results = results_of(results)
    named: Any = {"simulated power": results} if _kind(results) is Search else results
    if isinstance(named, Mapping):
        named = {name: results_of(item) for name, item in named.items()}
    kinds = {_kind(item) for item in named.values()} if isinstance(named, Mapping) else set()
    if kinds not in ({Search}, {Study}):
        raise InputError(
            "Power curves take what SampleSize.fit returns, a dict of those by name, or a dict from each "
            "fall or size to what PowerStudy.fit returned for it."
        )
    if kinds == {Search} and group is not None:
        raise InputError("A search has already fixed its group. Give group to SampleSize instead.")
    (own,) = drawing.panels(ax, 1, 4.2)
    entries = _searches(own, named) if kinds == {Search} else _studies(own, named, group)
    own.set_ylim(0, 102)
    own.grid(axis="y", color="0.92")
    own.set_axisbelow(True)
    drawing.set_labels(own, x=xlabel or "")
    drawing.add_legend(own, entries)
    return own


def _kind(results: Any) -> type | None:
    if hasattr(results, "n_clusters") and hasattr(results, "target"):
        return Search
    return Study if hasattr(results, "alarm_rates") else None


def _searches(ax: Any, plans: Mapping[Any, Search]) -> Entries:
    entries, units = [], {}
    for number, (name, plan) in enumerate(plans.items()):
        curve = plan.to_frame()
        unit = units[curve.index.name] = str(curve.index.name)
        found = f"{plan.n_clusters} {unit}" if plan.n_clusters else "aim not reached"
        line = _curve(ax, curve.index, curve["power"], curve["error"], number)
        entries.append((line, f"{format_label(name)} ({found})"))
        if plan.n_clusters:
            style = {"colors": drawing.colour(number), "linewidth": 0.7}
            ax.vlines(plan.n_clusters, 0, 100 * plan.power, **style, gid="needed")
    entries += _marks(ax, {plan.target for plan in plans.values()}, "aim")
    ax.locator_params(axis="x", integer=True)
    across = " or ".join("clusters in each group" if unit == "clusters" else unit for unit in units)
    drawing.set_labels(ax, title="Simulated power by sample size", x=across, y="power (%)")
    return entries


def _studies(ax: Any, studies: Mapping[Any, Study], group: Any) -> Entries:
    numeric = all(isinstance(key, Real) for key in studies)
    keys = sorted(studies) if numeric else list(studies)
    rates = pd.DataFrame([_rates(studies[key], group) for key in keys])
    runs: Any = np.array([studies[key].n_runs for key in keys])
    errors = (rates * (1 - rates)).div(runs, axis=0) ** 0.5  # those of a binomial share
    x = keys if numeric else range(len(keys))
    entries = [
        (_curve(ax, x, rates[method], errors[method], number), str(method))
        for number, method in enumerate(rates)
    ]
    if not numeric:
        drawing.set_categories(ax, keys)
    what = "any alarm" if group is None else f"a rejection in group {format_label(group)}"
    drawing.set_labels(ax, title=f"Simulated chance of {what}", y="rejections (%)")
    return entries + _marks(ax, {study.alpha for study in studies.values()}, "level")


def _rates(study: Study, group: Any) -> pd.Series:
    if group is None:
        return study.alarm_rates
    return study.rates.iloc[find_label(group, study.rates.index, f"The group {group!r}", "group")]


def _curve(ax: Any, x: Any, rates: pd.Series, errors: pd.Series, number: int) -> Any:
    x, y, reach, colour = np.array(x), 100 * rates.to_numpy(), 200 * errors.to_numpy(), drawing.colour(number)
    ax.vlines(x, y - reach, y + reach, colors=colour, linewidth=1, gid="error")
    style = {"linestyle": drawing.dashes(number), "marker": drawing.marker(number), "markersize": 5}
    return ax.plot(x, y, color=colour, **style, gid="power")[0]


def _marks(ax: Any, shares: set[float], name: str) -> Entries:
    style = {"color": drawing.GREY, "linewidth": 0.8, "zorder": 1, "gid": name}
    return [
        (ax.axhline(100 * share, **style), f"{name}: {format_percent(share)}") for share in sorted(shares)
    ]
