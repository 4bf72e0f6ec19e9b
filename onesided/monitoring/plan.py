"""The options of the one call, checked and handed to the stages that use them."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from onesided.base import limits
from onesided.base.adjust import check_adjustment
from onesided.base.choices import CONTRASTS, METHODS, QUESTIONS
from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.base.options import Unstated, check_choice, check_count, check_fraction, resolve_seed
from onesided.data.columns import COLUMN_OPTIONS
from onesided.estimate.contrasts import NULL_VALUES
from onesided.inequality import NonInferiorityTest, OneSidedTest
from onesided.inequality.direction import OPPOSITE, Direction
from onesided.model.model import DensityRatioModel
from onesided.report.record import Question
from onesided.uncertainty.bootstrap import ClusterBootstrap
from onesided.uncertainty.sandwich import ClusterSandwich

_HORIZON_SEED = 0


@dataclass(frozen=True, eq=False)
class Plan:
    """The three estimators that a `MonitoringTest` stands for, and how their p-values become alarms.

    `options` are those of the call. `seed` serves every stratum and look, and is None if nothing is drawn.
    """

    options: Mapping[str, Any]
    model: DensityRatioModel
    uncertainty: ClusterBootstrap | ClusterSandwich
    test: OneSidedTest | NonInferiorityTest
    question: Question
    alpha: float
    adjust: str | None
    horizon: int | None
    seed: int | None

    @property
    def has_baseline(self) -> bool:
        """Whether the groups are compared with the first, and not with fixed standards."""
        return self.uncertainty.contrast != "level"

    @property
    def has_averages(self) -> bool:
        """Whether moving averages are tested too. A good average would not show that one group is good."""
        return self.horizon is not None and self.question == "harm"


def make_plan(options: Mapping[str, Any]) -> Plan:
    """Check what can be checked without data, and hand each option to its stage."""
    question = cast(Question, check_choice(Option("question"), options["question"], QUESTIONS))
    covariance = check_choice(Option("covariance"), options["covariance"], ("bootstrap", "sandwich"))
    check_choice(Option("contrast"), options["contrast"], CONTRASTS)
    check_choice(Option("method"), options["method"], METHODS)
    check_adjustment(options["adjust"])
    Direction(options["worse"], options["alternative"])  # refuses both
    alpha, horizon = check_fraction(Option("alpha"), options["alpha"]), _horizon(options)
    # Workers and the progress bar go to the outermost piece of work: strata, then looks, then the stages.
    stratified = options["by"] is not None
    progress = False if stratified or horizon else options["progress"]
    model = DensityRatioModel(
        response=options["response"],
        group=options["group"],
        cluster=options["cluster"],
        baseline=options["baseline"],
        basis=options["basis"],
        nested=options["nested"],
        missing=options["missing"],
        cov_type=options["cov_type"],
        progress=progress,
        **{name: options[name] for name in COLUMN_OPTIONS},
    )
    uncertainty: ClusterBootstrap | ClusterSandwich
    if covariance == "sandwich":
        seed = None
        uncertainty = ClusterSandwich(
            indices=options["indices"],
            contrast=options["contrast"],
            small_sample=options["small_sample"],
            between_groups=options["between_groups"],
            progress=progress,
        )
    else:
        fixed = horizon is not None and options["random_state"] is None
        seed = _HORIZON_SEED if fixed else resolve_seed(options["random_state"])
        uncertainty = ClusterBootstrap(
            indices=options["indices"],
            contrast=options["contrast"],
            n_boot=options["n_boot"],
            small_sample=options["small_sample"],
            between_groups=options["between_groups"],
            random_state=seed,
            n_jobs=1 if stratified else options["n_jobs"],
            progress=progress,
        )
    test = _test_of_harm(options) if question == "harm" else _test_of_margins(options)
    return Plan(options, model, uncertainty, test, question, alpha, options["adjust"], horizon, seed)


def _horizon(options: Mapping[str, Any]) -> int | None:
    if options["horizon"] is None:
        return None
    horizon = check_count(Option("horizon"), options["horizon"], 1, limits.GROUPS)
    if options["adjust"] != "holm":
        raise InputError(
            Option("horizon", horizon),
            " allows for all groups by itself, so it cannot be combined with ",
            Option("adjust", options["adjust"] or "none"),
            ". Leave out one of the two.",
            code="horizon-adjust",
        )
    return horizon


def _test_of_harm(options: Mapping[str, Any]) -> OneSidedTest:
    return OneSidedTest(
        method=options["method"],
        alternative=options["alternative"],
        value=options["value"],
        alpha=options["alpha"],
        constraints=options["constraints"],
        worse=options["worse"],
    )


def _test_of_margins(options: Mapping[str, Any]) -> NonInferiorityTest:
    if options["value"] is None and options["constraints"] is None:
        raise InputError(
            Option("question", "non-inferiority"),
            " needs the margins, the worst that is still acceptable. Give them as ",
            Option("value", ...),
            ": a difference such as -2 where lower is worse or 2 where higher is worse, "
            "a ratio such as 0.95, or a level.",
            code="no-margin",
        )
    check_direction_of_margins(options, options["value"])
    return NonInferiorityTest(
        alternative=_good_side(options["alternative"]),
        value=options["value"],
        alpha=options["alpha"],
        constraints=options["constraints"],
        worse=options["worse"],
    )


def check_direction_of_margins(options: Mapping[str, Any], margins: Any) -> None:
    """Refuse a margin of non-inferiority for a rise, unless the direction of harm is stated.

    Read with the default direction, such a margin would pass just the rise that it was meant to stop.
    """
    no_change = NULL_VALUES[options["contrast"]]
    stated = Direction(options["worse"], options["alternative"]).stated
    if options["question"] == "harm" or no_change is None or stated:
        return
    if _any_above(margins, no_change):
        raise InputError(
            f"A margin above {no_change} allows a rise, but by default lower is worse. Give ",
            Option("worse", "higher"),
            " for a latency or an error rate. If lower is worse, the margin for a fall lies below ",
            f"{no_change}; to demand a real gain, keep this one and give ",
            Option("worse", "lower"),
            ".",
            code="direction",
        )


def _any_above(value: Any, limit: float) -> bool:
    """Say whether a number, or any in a list or dict of them, lies above `limit`."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return any(_any_above(item, limit) for item in np.atleast_1d(np.array(value, dtype=object)))
    return isinstance(value, Real) and float(value) > limit


def _good_side(harm: Any) -> Any:
    """Turn directions of harm into the sides to be shown. Anything else is left for the test to refuse."""
    if isinstance(harm, str):
        side = OPPOSITE.get(harm, harm)
        return Unstated(side) if isinstance(harm, Unstated) else side
    if isinstance(harm, Mapping):
        return {key: _good_side(side) for key, side in harm.items()}
    if isinstance(harm, pd.Series):
        return harm.astype(object).map(_good_side)
    if isinstance(harm, list | tuple | np.ndarray | pd.Index):
        return [_good_side(side) for side in harm]
    return harm
