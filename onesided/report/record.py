"""The plain values that are all that a text, page, file or chart knows of a monitoring run."""

import datetime
import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Protocol, runtime_checkable

from onesided.report.clusters import ClusterFindings

Question = Literal["harm", "non-inferiority"]
_TIME_WORDS = re.compile(
    r"(?<![a-z])(year|yr|quarter|month|week|day|date|hour|time|period|season|era|decade|wave)s?(?![a-z])"
)
_DATED = re.compile(r"(1[89]|20)\d\d(?!\d)")  # the start of 2015, 2015Q1 or 2015-03-01


@dataclass(frozen=True)
class Quantity:
    """An index that is estimated, or the left-hand side of a constraint on several.

    `name` is its short label, such as "mor:q0.05", and `phrase` its words in a sentence, such as "the 5th
    percentile of mor". An index also has its `response`, its own `words` ("5th percentile"), and a
    `glossary` of the terms in them. It may be `in_units` of the response.
    """

    name: str
    phrase: str
    response: Hashable | None = None
    words: str = ""
    in_units: bool = False
    glossary: Mapping[str, str] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Standard:
    """What a quantity is held against: a `value` on the contrast's scale, and the side on which harm lies.

    `harm` is "less" or "greater", and means the same for either question.
    """

    quantity: Quantity
    value: float
    harm: str


@dataclass(frozen=True)
class Group:
    """One group of the data, tested or not. A pooled baseline is one group, which lists its `members`.

    `levels` has the estimate of each index. `clusters` is None, and `icc` empty, where no cluster column was
    given. `icc`, `survivors` and `loads` go by response; the last two hold the number of censored values and
    the lowest of them, if there are any. `non_detects` and `limits` have the number censored on the left,
    and the highest. Under weights or covariates, the group is worth `effective_size` values. By
    position, `beyond` has the side on which an index lies of its entry of `levels`, if that is only a bound.
    """

    label: Hashable
    values: int
    clusters: int | None
    levels: tuple[float, ...]
    icc: Mapping[Hashable, float] = field(default_factory=dict)
    members: tuple[Hashable, ...] = ()
    survivors: Mapping[Hashable, int] = field(default_factory=dict)
    loads: Mapping[Hashable, float] = field(default_factory=dict)
    non_detects: Mapping[Hashable, int] = field(default_factory=dict)
    limits: Mapping[Hashable, float] = field(default_factory=dict)
    effective_size: float | None = None
    beyond: Mapping[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Mix:
    """A `covariate` as it was `held` in all groups, and as it was `sampled` in each, by the group's label.

    One `of_labels` has the share of each label, and one of numbers has its "mean" and "std".
    """

    covariate: Hashable
    of_labels: bool
    held: Mapping[Hashable, float]
    sampled: Mapping[Hashable, Mapping[Hashable, float]]


@dataclass(frozen=True)
class Reading:
    """One quantity in one tested group, on the contrast's scale.

    `bound` is the worst that it may be, and `opposite_bound` the best, or NaN. `named` says that the group's
    alarm is put down to this quantity: it has fallen, or it is not shown to meet its margin.

    A quantile among censored values has no estimate. It lies `beyond` that figure, 1 for above and -1 for
    below, and its `std_err` is NaN.
    """

    estimate: float
    std_err: float
    bound: float
    opposite_bound: float
    pvalue: float
    named: bool
    beyond: int = 0

    @property
    def published(self) -> float:
        """The estimate as a file gives it, which is NaN if there is none."""
        return math.nan if self.beyond else self.estimate


@dataclass(frozen=True)
class Comparison:
    """The test of one group, with a reading for each of its stratum's standards.

    `pvalue` is for this comparison by itself, and comes from its `analytic_pvalue` and any
    `permutation_pvalue`. The latter may have `withheld` a rejection that the former would give.
    `adjusted_pvalue` allows for all groups, looks and strata of the record. `alarm` always means that the
    group needs action: harm is detected, or non-inferiority is not shown.

    Under a horizon, `since` is the group with which an alarm's harm most likely began, and `window` has the
    readings of the average from there to this group. The alarm is `carried_over` if it needs a fall that has
    since ended. `look` is the group's turn, from 1. Where a mix is held, `unadjusted` has the estimate of
    each standard without that.
    """

    group: Group
    statistic: float
    pvalue: float
    adjusted_pvalue: float
    alarm: bool
    readings: tuple[Reading, ...]
    analytic_pvalue: float
    permutation_pvalue: float | None
    withheld: bool
    since: Group | None = None
    window: tuple[Reading, ...] = ()
    carried_over: bool = False
    look: int | None = None
    unadjusted: tuple[float, ...] = ()

    @property
    def label(self) -> Hashable:
        """The label of its group."""
        return self.group.label


@dataclass(frozen=True)
class Skipped:
    """A group that has no verdict.

    `place` is its position among its stratum's `turns`. Under a horizon it has a `look`, counted from 1.
    It is `past` if later looks have made up for it, and `empty` if it has no usable row.
    """

    label: Hashable
    reason: str
    place: int
    look: int | None = None
    past: bool = False
    empty: bool = False


@dataclass(frozen=True)
class Stratum:
    """What was analysed by itself: all the data, or the cell whose `label` has an entry for each of `by`.

    `groups` starts with the baseline, unless the contrast is "level". `indices` name their levels. `facts`
    say what was analysed and how. A stratum that could not be tested has only its label and the reason,
    `untested`. `baseline_errors` are the standard errors of the baseline's levels. Where another stratum's
    alarm leads the report and rests on an average, `alongside` has this one's average of the same groups.
    `clusters` is None where no column of them was given.
    """

    label: tuple[Hashable, ...] = ()
    indices: tuple[Quantity, ...] = ()
    standards: tuple[Standard, ...] = ()
    groups: tuple[Group, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    nobs: int = 0
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    untested: str | None = None
    skipped: tuple[Skipped, ...] = ()
    baseline_errors: tuple[float, ...] = ()
    alongside: tuple[Reading, ...] = ()
    mixes: tuple[Mix, ...] = ()
    clusters: ClusterFindings | None = field(default=None, compare=False)

    @property
    def alarm(self) -> bool:
        """Whether any of its groups needs action."""
        return any(comparison.alarm for comparison in self.comparisons)

    @property
    def incomplete(self) -> bool:
        """Whether it has no verdict, or none on a group that still matters."""
        return self.untested is not None or not all(one.past for one in self.skipped)

    @property
    def turns(self) -> list[Comparison | Skipped]:
        """The groups that were to be tested, in their order."""
        turns: list[Comparison | Skipped] = [*self.comparisons]
        for one in self.skipped:
            turns.insert(one.place, one)
        return turns


@dataclass(frozen=True)
class Display:
    """How a report presents itself; none of it changes a number.

    `units` go by response, and `names` map a column's or an index's name to the words to show for it. `data`
    names the data, and `date` is the day of the run.
    """

    title: str | None = None
    units: Mapping[Hashable, str] = field(default_factory=dict)
    names: Mapping[Hashable, str] = field(default_factory=dict)
    data: str | None = None
    date: datetime.date = field(default_factory=datetime.date.today)


@dataclass(frozen=True)
class Record:
    """A whole monitoring run. Without `by` it has a single stratum.

    `group_name` is the column of the groups, or None for a single sample. `constrained` says that the
    standards are constraints, which need not be indices. `calibrated` is False for the published procedure.
    `options` are those of the call as it was made, and `seed` is the one that repeats it, or None if nothing
    was drawn. `notes` belong to no one stratum. `horizon` is the number of looks that share `alpha`,
    and `looks` the number taken so far.
    """

    strata: tuple[Stratum, ...]
    group_name: Hashable | None
    contrast: str
    constrained: bool
    method: str
    alpha: float
    adjust: str | None
    calibrated: bool
    options: Mapping[str, Any]
    seed: int | None
    notes: tuple[str, ...] = ()
    question: Question = "harm"
    horizon: int | None = None
    looks: int | None = None
    by: tuple[Hashable, ...] = ()
    display: Display = field(default_factory=Display)

    @property
    def alarm(self) -> bool:
        """Whether any group of any stratum needs action."""
        return any(stratum.alarm for stratum in self.strata)

    @property
    def incomplete(self) -> bool:
        """Whether any stratum is incomplete."""
        return any(stratum.incomplete for stratum in self.strata)

    @property
    def permuted(self) -> bool:
        """Whether a permutation test checked any comparison."""
        return any(one.permutation_pvalue is not None for part in self.strata for one in part.comparisons)

    @property
    def is_plain(self) -> bool:
        """Whether it is one test for harm, whose CSV and exit status speak of the tested groups alone."""
        return not self.by and self.horizon is None and self.question == "harm"

    @property
    def tested(self) -> list[Stratum]:
        """The strata that have a verdict."""
        return [stratum for stratum in self.strata if stratum.untested is None]

    @property
    def untested(self) -> list[Stratum]:
        """The strata that have none."""
        return [stratum for stratum in self.strata if stratum.untested is not None]

    @property
    def responses(self) -> list[Hashable]:
        """The measured columns."""
        return list(dict.fromkeys(index.response for stratum in self.strata for index in stratum.indices))

    @property
    def unchanged(self) -> float | None:
        """The value of the contrast where nothing has changed. Levels and constraints have none."""
        return None if self.constrained else {"difference": 0, "ratio": 1}.get(self.contrast)

    @cached_property
    def in_time(self) -> bool:
        """Whether the groups are known to be times. It decides words alone, and the others fit any groups."""
        if self.horizon is not None or self.options.get("period") is not None:
            return True
        labels = [str(one.label) for stratum in self.strata for one in stratum.groups]
        return bool(_TIME_WORDS.search(str(self.group_name).lower())) or all(map(_DATED.match, labels))

    @property
    def contrast_word(self) -> str:
        """What a figure on the contrast's scale is called."""
        difference = "change" if self.in_time else "difference"
        return {"difference": difference, "ratio": "ratio", "level": "estimate"}[self.contrast]

    @property
    def shared_baseline(self) -> Group | None:
        """A baseline, if that of every stratum has the same label."""
        baselines = {group.label: group for stratum in self.strata if (group := self.baseline(stratum))}
        return baselines.popitem()[1] if len(baselines) == 1 else None

    def baseline(self, stratum: Stratum) -> Group | None:
        """Return the group that the others are compared with, if there is one."""
        return None if self.contrast == "level" or not stratum.groups else stratum.groups[0]


@runtime_checkable
class Recorded(Protocol):
    """Results that can give their record."""

    def to_record(self) -> Record:
        """Return the plain values of the run."""
