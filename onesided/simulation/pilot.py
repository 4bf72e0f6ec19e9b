"""Resampling a user's pilot data, with a stated fall in the indices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from onesided.base import limits
from onesided.base.arrays import Floats, Ints, as_floats
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError, SmallSampleWarning, warn
from onesided.base.frames import column_names
from onesided.base.messages import Option
from onesided.base.options import check_count, check_flag
from onesided.base.types import Label, Labels, Table
from onesided.data.build import build_sample, refuse_constant
from onesided.data.columns import select_columns
from onesided.data.formula import covariate_sources, roles_of
from onesided.data.sample import Response
from onesided.indices import evaluate, parse_indices
from onesided.simulation.design import Clusters, Counts, Loads, count_clusters, loads_of, proof_loaded
from onesided.simulation.kinds import Redraw, has_floor, has_own_scale, near, with_mean
from onesided.simulation.pilot_design import DESIGN_OPTIONS, carried_columns, draw_clusters


@with_shared_options
@dataclass(frozen=True, eq=False)
class PilotClusters(Clusters):
    """Groups of clusters drawn from pilot data, of which the later ones have fallen by a stated amount.

    The frames have the pilot's response and cluster columns, and `group`, which is 0 for the baseline. A
    change keeps the kind of the values: events, counts and ratings stay so, and rounded values stay rounded.

    Parameters
    ----------
    data : DataFrame
        Rows from one population, such as the baseline year.
    response : label or list of labels
        The measured column or columns.
    cluster : label or list of labels, optional
        The column of lots or mills, or nested ones. Without it, single rows are drawn.
    fall : float or dict, default 0
        One number lowers every value, or else the mean: that of events, counts, ratings, and amounts of
        which several are zero. A dict such as ``{0.05: 0.4, "median": 0}`` lowers those quantiles, or
        "mean" and one quantile, by exactly so much, and the other values along straight lines. With several
        responses, a dict of these by response. A negative fall is a rise.
    {clusters}
    relative : bool, default False
        Whether falls are shares: 0.05 is then 5% lower.
    groups : int, default 2
        The number of groups, the baseline included. A baseline and three later years are 4.
    onset : int, default 1
        The first group that has fallen, counting the baseline as 0. The fall lasts from there on.
    {proof_load}
    weights : label, optional
        The pilot's column of sampling weights, which the rows keep. This option and the next three default
        to those of the study's test.
    sampling_strata : label or list of labels, optional
        Its columns of sampling strata. Each keeps its share of the clusters in every group.
    covariates : label or list of labels, optional
        Its columns of covariates, which the rows keep.
    left_censored : label, or dict of labels by response, optional
        Its column that marks the non-detects. A fall moves their limits as it moves the values.

    Examples
    --------
    >>> from onesided import datasets
    >>> pilot = datasets.simulated_lumber().query("year == 2010")
    >>> generator = PilotClusters(pilot, "mor", "lot", fall={0.05: 0.5, 0.5: 0.3}, clusters=15)
    >>> generator(np.random.default_rng(0)).shape
    (300, 3)
    """

    data: Table = field(repr=False)
    response: Labels
    cluster: Labels = None
    fall: float | Mapping[Any, Any] = 0.0
    clusters: Counts = 20
    relative: bool = False
    groups: int = 2
    onset: int = 1
    proof_load: Loads = None
    weights: Label = None
    sampling_strata: Labels = None
    covariates: Labels = None
    left_censored: Label | Mapping[Label, Label] = None
    _cluster_name: Label = field(init=False, repr=False)
    _carried: pd.DataFrame = field(init=False, repr=False)  # the columns of the design
    _bounds: Ints = field(init=False, repr=False)  # of the sampling strata among the clusters
    _names: list[Label] = field(init=False, repr=False)
    _values: Floats = field(init=False, repr=False)  # (2, rows, responses): as given, and lowered
    _sizes: Ints = field(init=False, repr=False)  # the rows of each cluster
    # By response whose values keep their kind: how they are drawn, and each row's position among them or -1.
    _redraws: dict[int, tuple[Redraw, Ints]] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        columns = select_columns(self.data, None, None, self.response, None, self.cluster, **self._design)
        sample = build_sample(columns)
        carried = carried_columns(columns, sample)
        refuse_constant(sample)
        names = [data.name for data in sample.responses]
        taken = (*names, sample.cluster_name, *carried)
        if "group" in taken or (self.cluster is None and "cluster" in taken):
            raise InputError(
                "The simulated frames need the names 'group' and 'cluster'. Rename the pilot's column."
            )
        falls = (
            self.fall
            if isinstance(self.fall, Mapping) and (len(names) > 1 or set(self.fall) == set(names))
            else dict.fromkeys(names, self.fall)
        )
        if set(falls) != set(names):
            raise InputError(f"With several responses, fall needs an entry for each of {names}.")
        values, cluster = np.full((2, sample.nobs, len(names)), np.nan), np.zeros(sample.nobs, dtype=np.intp)
        positions, redraws = np.full((len(names), sample.nobs), -1), {}
        for column, data in enumerate(sample.responses):
            lowered, redraws[column] = self._changed(data, falls[data.name])
            values[:, data.row, column] = data.values, lowered
            cluster[data.row], positions[column, data.row] = data.cluster, np.arange(len(data.row))
        order = np.lexsort([*values[0].T, cluster])
        kept = {column: (redraw, positions[column, order]) for column, redraw in redraws.items() if redraw}
        object.__setattr__(self, "_redraws", kept)
        object.__setattr__(self, "_names", names)
        object.__setattr__(self, "_values", values[:, order])
        object.__setattr__(self, "_sizes", np.bincount(cluster, minlength=sample.strata[-1]))
        object.__setattr__(self, "_cluster_name", "cluster" if self.cluster is None else sample.cluster_name)
        object.__setattr__(self, "_carried", carried.take(order))
        strata = sample.sampling_strata
        object.__setattr__(self, "_bounds", sample.strata if strata is None else strata.bounds)
        self._check_design()
        # Resampling n clusters gives (n - 1) / n of their variance, and that in every sampling stratum.
        if sample.strata[-1] < (10 if strata is None else 5 * len(strata.codes)):
            where = "" if strata is None else f" in {len(strata.codes)} strata"
            text = f"The pilot has only {sample.strata[-1]} clusters{where}, too few to show how they vary."
            warn(
                f"{text} A power found from it is likely too high.",
                code="small-sample",
                category=SmallSampleWarning,
            )

    def __call__(self, rng: np.random.Generator) -> pd.DataFrame:
        names, values, sizes = self._names, self._values, self._sizes
        counts = count_clusters(self.clusters, self.groups, sizes.mean())
        rng = np.random.default_rng(rng)
        drawn = draw_clusters(self._bounds, counts, rng)
        cluster = np.repeat(np.arange(len(drawn)), sizes[drawn])
        rows = np.arange(len(cluster)) + (np.cumsum(sizes)[drawn] - np.cumsum(sizes[drawn]))[cluster]
        group = np.repeat(np.arange(self.groups), counts)[cluster]
        cells = values[(group >= self.onset).astype(int), rows]
        for column, (redraw, positions) in self._redraws.items():
            later = (group >= self.onset) & (positions[rows] >= 0)
            cells[later, column] = redraw(rng, positions[rows[later]])
        columns = dict(zip(names, cells.T, strict=True))
        frame = pd.DataFrame(columns | {"group": group, self._cluster_name: cluster})
        for name in self._carried:
            frame[name] = self._carried[name].array.take(rows)
        return proof_loaded(frame, names[0], self.proof_load)

    def _columns(self) -> dict[str, Any]:
        cluster = "cluster" if self.cluster is None else self.cluster
        columns = {"response": self.response, "group": "group", "cluster": cluster, **self._design}
        return columns if self.proof_load is None else columns | {"censored": "censored"}

    @property
    def _design(self) -> dict[str, Any]:
        return {name: option for name in DESIGN_OPTIONS if (option := getattr(self, name)) is not None}

    def _drawn_for(self, test: Any) -> PilotClusters:
        wanted = {name: getattr(test, name, None) for name in DESIGN_OPTIONS}
        if (formula := getattr(test, "formula", None)) is not None and "covariates" in roles_of(formula):
            wanted["covariates"] = covariate_sources(formula, column_names(self.data) or []) or None
        if isinstance(population := getattr(test, "population", None), Mapping):
            listed = (
                wanted["covariates"]
                if isinstance(wanted["covariates"], list | tuple)
                else [wanted["covariates"]]
            )
            wanted["covariates"] = [
                name for name in dict.fromkeys([*listed, *population]) if name is not None
            ]
        new = {name: one for name, one in wanted.items() if one is not None and name not in self._design}
        if isinstance(nested := getattr(test, "cluster", None), list) and nested[:1] == [self.cluster]:
            new["cluster"] = nested
        return replace(self, **new) if new else self

    def _check_design(self) -> None:
        groups = check_count(Option("groups"), self.groups, 2, limits.GROUPS)
        check_count(Option("onset"), self.onset, 0, groups - 1)
        count_clusters(self.clusters, groups, self._sizes.mean())
        loads_of(self.proof_load, groups)
        if self.proof_load is not None and (
            len(self._names) > 1 or "censored" in (*self._names, self.cluster)
        ):
            raise InputError(
                Option("proof_load"), " needs a single response, and the name 'censored' for a new column."
            )

    def _changed(self, data: Response, fall: Any) -> tuple[Floats, Redraw | None]:
        """Return the lowered values (N,), and how to draw values of the pilot's kind in their place."""
        values, name, discrete = data.values, data.name, has_own_scale(data.values)
        # Where most values may be the same, one number speaks of their mean.
        stated = (
            fall if isinstance(fall, Mapping) else {"mean" if discrete or has_floor(values) else 0.5: fall}
        )
        indices = parse_indices(list(stated), [name])[0]
        # Any increasing map carries quantiles along, but only a straight line does that to a mean.
        bent = len(indices) > 2 and any(index.smooth for index in indices)
        if bent or not all(index.location for index in indices):
            raise InputError("A fall can be stated for quantiles, or for the mean and at most one quantile.")
        drops = as_floats(list(stated.values()), "fall")
        if drops.ndim != 1 or not np.isfinite(drops).all():
            raise InputError(f"Each fall must be one finite number, not {fall!r}.")
        before = evaluate(indices, values, data.weights)[0]
        if check_flag(Option("relative"), self.relative) and (before.min() <= 0 or drops.max() >= 1):
            raise InputError(
                "A relative fall needs positive indices, and must be a share below 1, such as 0.05."
            )
        if not drops.any():
            return values, None
        after = before * (1 - drops) if self.relative else before - drops
        if discrete and len(indices) == 1 and indices[0].linear:
            return values - (before - after), with_mean(data, after[0])
        if discrete and len(np.unique(values)) == 2:
            raise InputError(f"{name!r} has only two values, so state the fall of its mean, as one number.")
        if len(indices) > 1:
            lowered = _along_lines(values, before, after, name)
        elif self.relative:
            lowered = values * (1 - drops[0])
        else:
            lowered = values * (after / before) if has_floor(values) and before[0] else values - drops[0]
        if has_floor(values):
            if after.min() < 0:
                raise InputError(f"The fall {fall!r} would take {name!r} below zero, where its values end.")
            lowered = np.where(values > 0, lowered.clip(0), 0) if before.min() > 0 else lowered.clip(0)
        return lowered, near(values, lowered)


def _along_lines(values: Floats, before: Floats, after: Floats, name: Label) -> Floats:
    """Move the `values` by the increasing broken line that takes each index from `before` to `after`."""
    before, after = np.sort(before), after[np.argsort(before)]
    if min(np.diff(before).min(), np.diff(after).min()) <= 0:
        raise InputError(f"These falls would tie or reverse the order of the indices of {name!r}.")
    piece = (np.searchsorted(before, values) - 1).clip(0, len(before) - 2)
    return after[piece] + (values - before[piece]) * (np.diff(after) / np.diff(before))[piece]
