"""One test applied to many estimates, in a single pass where its hypothesis allows that."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from onesided.base.arrays import Floats
from onesided.base.errors import InputError
from onesided.estimate import Estimate, quantities_of
from onesided.inequality.direction import Direction
from onesided.inequality.hypothesis import from_values
from onesided.inequality.mlr import Tails
from onesided.inequality.null.methods import pvalues
from onesided.inequality.one_sided import OneSidedTest, harm_problems


@dataclass(frozen=True, eq=False)
class Ratios:
    """The t ratios `z` (p,) of one estimate, with their correlation and the tails that go with it."""

    z: Floats
    corr: Floats
    tails: Tails


Prepared = Ratios | list[float]
"""An estimate that is ready for `finish`: its t ratios, or its p-values if no batch can find them."""


def is_plain(test: OneSidedTest) -> bool:
    """Say whether the test only holds each index against a standard, which can be done for many at once."""
    return type(test) is OneSidedTest and test.constraints is None and test.maintained is None


def prepare(test: OneSidedTest, estimate: Estimate, names: Sequence[str]) -> Prepared:
    """Do the part of the test, by the methods `names`, that may fail for this one estimate."""
    if is_plain(test) and quantities_of(estimate).permutations is None:
        hypothesis = from_values(quantities_of(estimate), test.value, Direction(test.worse, test.alternative))
        return Ratios(*hypothesis.standardized, hypothesis.tails)
    if type(test) is OneSidedTest:
        return [one.decision.pvalue for one in harm_problems(test, test._tested(estimate), names)]
    # A user's subclass has its own way.
    return [copy(test).set_params(method=name).fit(estimate).pvalue for name in names]


def finish(prepared: Sequence[Prepared], names: Sequence[str]) -> Floats:
    """Return the p-values (n, methods) of what `prepare` gave for one test."""
    ratios = [item for item in prepared if isinstance(item, Ratios)]
    batched = np.array([isinstance(item, Ratios) for item in prepared], dtype=bool)
    found = np.empty((len(prepared), len(names)))
    found[~batched] = np.reshape(
        [item for item in prepared if not isinstance(item, Ratios)], (-1, len(names))
    )
    if not ratios:
        return found
    if len({(item.tails.kind, len(item.z)) for item in ratios}) > 1:
        raise InputError("Every run must give the same kind of estimate, of the same length.")
    z, corr = np.array([item.z for item in ratios]), np.array([item.corr for item in ratios])
    tails = Tails(np.array([item.tails.df or np.inf for item in ratios]), ratios[0].tails.kind)
    found[batched] = np.stack([pvalues(z, corr, tails, name) for name in names], axis=1)
    return found
