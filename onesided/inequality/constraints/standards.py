"""From an estimate and the user's standards to the form that the core tests, H0: mu <= 0."""

from typing import Any

import numpy as np

from onesided.base.arrays import Floats, as_floats
from onesided.base.errors import InputError, listing
from onesided.base.messages import Option
from onesided.base.options import Unstated, check_choice
from onesided.estimate import Quantities
from onesided.estimate.checks import check_covariance
from onesided.inequality.null.tails import Tails


def standards(estimate: Quantities, value: Any, alternative: Any) -> tuple[Floats, list[str]]:
    """Return the standard (p,) and the direction of each index."""
    if isinstance(alternative, Unstated) and any(term.needs_direction for term in estimate.terms):
        raise InputError(
            f"State the direction for {listing(t.name for t in estimate.terms if t.needs_direction)}, where "
            "a rise is usually the harm: give ",
            Option("alternative"),
            " as 'less' or 'greater', or one for each index.",
        )
    directions = [
        str(check_choice(Option("alternative"), direction, ("less", "greater")))
        for direction in estimate.spread(alternative, Option("alternative"))
    ]
    value = estimate.null_value if value is None else value
    if value is None:
        raise InputError(
            f"These estimates ({listing(t.name for t in estimate.terms)}) have no natural standard. Give ",
            Option("value"),
            ", or ",
            Option("constraints"),
            " on the ones to be tested.",
        )
    values = as_floats(estimate.spread(value, Option("value")), "value")
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(
            Option("value"), f" must be one finite number, or one for each index, not {value!r}."
        )
    return values, directions


def signs(directions: list[str]) -> Floats:
    """Return -1 where the alternative is "less", else 1."""
    return np.array([-1.0 if direction == "less" else 1.0 for direction in directions])


def turned(estimate: Quantities, values: Floats, directions: list[str]) -> tuple[Floats, Floats]:
    """Return x (p,) and its covariance (p, p), positive towards the alternative."""
    sign = signs(directions)
    return sign * estimate.deviation(values), estimate.cov * np.outer(sign, sign)


def check_tested(estimate: Quantities, chosen: Any, joint: bool = True) -> None:
    """Check the components `chosen` together, or each by itself if no `joint` distribution is needed."""
    names = [estimate.terms[k].name for k in chosen]
    unknown = ~np.isfinite(estimate.params[chosen])
    if unknown.any():
        raise InputError(f"The estimate is missing or infinite for {listing(np.array(names)[unknown])}.")
    least = len(names) - 1 if joint and estimate.df_kind == "wishart" else 0
    if estimate.df is not None and not estimate.df > least:
        if estimate.nobs == estimate.df + 1:
            raise InputError(
                f"The test needs more rows than indices, but has {estimate.nobs} complete rows for "
                f"{len(names)} indices. Add rows, or test fewer indices."
            )
        raise InputError(
            f"The covariance has {estimate.df:.3g} degrees of freedom, and a joint test of {len(names)} "
            f"indices needs more than {least}. Test fewer indices or groups at once, or sample more."
        )
    cov = estimate.cov[np.ix_(chosen, chosen)]
    check_covariance(cov if joint else np.diag(np.diag(cov)), names)


def tails_of(estimate: Quantities) -> Tails:
    """Return the tails that go with the estimate's covariance."""
    return Tails(estimate.df, estimate.df_kind)


def statistic_unit(estimate: Quantities) -> float:
    """Return the factor from our T to the published one, whose covariance of rows has divisor n."""
    return (estimate.df + 1) / estimate.df if estimate.row_means and estimate.df else 1.0
