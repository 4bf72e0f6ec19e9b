"""The descriptions of the options that several classes or functions have, as numpydoc entries.

A docstring under `with_shared_options` takes one in as ``{name}``. Where a name has several senses, a suffix
such as ``data.table`` tells them apart, and is not shown.
"""

import re
from textwrap import indent
from typing import TypeVar

Documented = TypeVar("Documented")

_DATA = """
data.table : DataFrame, dict of columns, or array-like, optional
    A table with a row for each piece: a pandas, polars or Arrow frame, or a dict of columns. It may also be
    the measured values alone, and `groups` and `clusters` then label them. Only after `from_formula` may it
    be left out.
groups.labels : array-like, optional
    The group of each value, where `data` holds the values alone.
clusters.labels : array-like, optional
    The cluster of each value, where `data` holds the values alone.
response : label or list of labels, optional
    The column of measured values, which a table needs. With several, each gets a model of its own, and a
    row may lack some of them.
group : label, optional
    The column that says which group a row is in, such as the year. Without it there is a single sample.
sample_weight : array-like, optional
    The sampling weight of each row, in place of the option `weights`.
cluster : label or list of labels, optional
    The column of lots, mills or other units whose values are alike. Without it the rows count as
    independent, which gives too many false alarms if they are not. Of nested units, such as mills and their
    lots, list the outermost first: that is the one which is resampled.
baseline : label or list of labels, optional
    The group that the others are compared with. The groups of a list are pooled into one. The default is
    the first of numbers, dates or ordered categories. Text labels have no order, so they need this option.
nested : bool, default False
    Whether cluster labels restart in each group, so that lot 1 of one year is not lot 1 of the next. If
    False, one label is one cluster wherever it occurs.
missing : {"drop", "raise"}, default "drop"
    Whether a row that lacks its value or a label is left out with a warning, or is an error.
period : {"year", "quarter", "month", "week"}, optional
    How the dates in `group` are cut into groups. By default each date is a group.
censored : label, or dict of labels by response, optional
    A column that is true where the value is only a lower bound, as for a piece that survived its proof
    load. An index that such data cannot determine, such as the mean, is refused.
left_censored : label, or dict of labels by response, optional
    A column that is true where the value is only an upper bound, as for a sample below its detection limit.
    The limit stands in place of the value, and may differ from row to row.
rounding : float, or dict of floats by response, optional
    The step to which the values were rounded, such as 1 for whole numbers. Quantiles are then those of the
    values before rounding. 0 says that they are exact, as counts are. The default infers the step, and takes
    small whole numbers and a few distinct values as exact.
formula : str, optional
    The responses, ``~``, the group and any covariates, as `from_formula` takes them. Its terms are evaluated
    in each table that is fitted.
weights : label, optional
    The column of sampling weights: the part of the population that each row stands for. Their scale within
    a group means nothing, and they never add to the size of the sample.
sampling_strata : label or list of labels, optional
    The columns, such as the region, within whose values a fixed number of clusters was drawn. A cluster's
    label counts within its stratum. The strata narrow the standard errors, and change no estimate.
covariates : label or list of labels, optional
    Columns whose mix is held fixed, by reweighting each group to the baseline's mix or to `population`.
    Labels keep their shares, and numbers their mean and the baseline's variance.
population : dict, optional
    The mix to hold: the shares of a column of labels, or the mean of one of numbers, as in
    ``{"region": {"north": 0.2, "south": 0.8}, "moisture": 12}``. Its columns count as `covariates`.
"""

_ESTIMATION = """
basis : str, list of str, callable, or dict of these by response, default "auto"
    How the groups borrow from each other. "auto" is safe whatever their shapes: it takes each group's own
    values, and lets the model move a quantile only slightly. "empirical" borrows nothing. Any other basis
    trusts the model, and the later stages warn where it misfits: "normal" (y, y^2), "gamma" (y, log y),
    "lognormal" (log y and its square), terms such as ``["y", "sqrt(y)"]``, or a function from the values to
    a column for each term. The intercept is implied.
cov_type : {"cluster", "nonrobust"}, default "cluster"
    Whether the standard errors of the model and of the sandwich allow for clusters. "nonrobust" takes the
    values as independent. The bootstrap resamples the clusters in either case.
model.results : DensityRatioResults, optional
    What `DensityRatioModel.fit` returned, or the fitted estimator itself. It must be given.
indices : index, list of indices, or dict of lists by response, default (0.05, 0.5)
    The figures that describe a group's quality. An index is a quantile level such as 0.05 or "p95",
    "median", "mean", "std", "below(30)" or "above(30)" for the share of values strictly below or above 30,
    "tail_mean(0.05)" for the mean of the values below that quantile (above it, for a level over 0.5), or a
    function of the sorted values and their weights, which add up to 1.
between_groups : bool, default False
    Whether to allow for the variation between the groups of a pooled baseline, of which there must be three
    or more. The test then asks whether a group lies outside their ordinary range.
contrast : {"difference", "ratio", "level"}, default "difference"
    Whether each group's index is taken minus the baseline's, divided by it, or as it is. "level" is for
    fixed standards such as design values, and covers the first group too.
n_boot : int, default 999
    The number of bootstrap replicates, from 20 to 100,000. With more, results depend less on the seed.
small_sample : bool, default True
    Whether p-values and bounds are corrected for few clusters, rare events and ties. False, with a named
    basis, is the published procedure, which raises more false alarms.
random_state : int or numpy.random.Generator, optional
    The seed of the random draws. By default there is a new one each time, which the summary shows.
n_jobs : int, optional
    The number of workers, as in joblib: one by default, and -1 for all cores. It never changes the result.
progress : bool, optional
    Whether to show a progress bar. By default it appears after two seconds.
y : object, optional
    Ignored. It is there for scikit-learn's pipelines.
"""

_TESTS = """
data.testable : Estimate, fitted model, or table, optional
    An `Estimate`, such as the bootstrap's; the results of a model from statsmodels, linearmodels, lifelines,
    arch or pyfixest; or independent, roughly normal rows, whose column means are tested. It must be given.
method : {"mlr", "lrt", "pw", "uit", "sidak", "adaptive"}, default "mlr"
    How the indices are weighed together. "mlr" is strongest when all of them fall together. Take "adaptive"
    whenever one may fall while another rises. "pw" is there to reproduce the article, and can raise too many
    false alarms at correlations near -1. "lrt" allows for the worst correlation, and "uit" and "sidak"
    correct the smallest of the indices' own p-values.
worse : {"lower", "higher"}, or list or dict of these, optional
    The direction of harm: one for all indices, a list in their order, or a dict by name. By default lower
    is worse, except that "std" and shares have no default.
alternative : {"less", "greater"}, or list or dict of these, default "less"
    Another way to give `worse`, with "less" for "lower". Prefer `worse`, which means the same in every test.
alpha.summary : float, optional
    The level of the verdict and the bounds, in place of the test's own.
alpha : float, default 0.05
    The level of the test: the chance of rejecting a true null hypothesis that you accept.
alpha.interval : float, default 0.05
    One minus the confidence, so that the default gives 95% intervals.
constraints : str, array-like or tuple, optional
    The null hypothesis, in place of `value` and `worse`. It is text such as ``"a >= 0, a <= b <= c"``,
    a matrix R for ``R @ params >= 0``, a tuple ``(R, b)`` with the right-hand sides, or ``(R, b, q)`` whose
    first q rows are equalities.
df_kind : {"wishart", "scale"}, default "wishart"
    Whether the whole covariance matrix was estimated on `df` degrees of freedom, or only a common factor,
    as in a linear model.
"""

_MODEL = """
restrictions : str or matrix, optional
    Equalities on names of the form group:term, such as ``"2011:y = 2012:y, 2011:y^2 = 0"``; or a matrix
    with the columns of `cov_params`, for ``restrictions @ params = value``.
value.restrictions : float or array-like, default 0
    The right-hand sides of a matrix of restrictions.
groups.alike : list, optional
    The groups that the hypothesis takes as alike, in place of `restrictions`. With neither, all groups are.
n_boot.fit : int, default 999
    The number of resamples behind the p-value of the fit.
random_state.fit : int or numpy.random.Generator, default 0
    The seed of those resamples.
"""

_REPORTS = """
title : str, optional
    The heading of the report.
units : str, or dict of str by response, optional
    The units that the report shows, such as "MPa".
display_names : dict, optional
    The words that the report shows for a column or an index, as in ``{"mor": "bending strength"}``.
path : str or path, optional
    The file to save it in, as UTF-8. A file that is there is replaced only once the new one is complete.
ax : Axes, optional
    Where to draw. By default there is a new figure.
ax.chart : Axes or list of Axes, optional
    One for each index, or a single one that takes all indices side by side. By default there is a new figure.
ax.indices : Axes or list of Axes, optional
    One for each index if there are groups, and else a single one. By default there is a new figure.
ax.responses : Axes or list of Axes, optional
    One for each response. By default there is a new figure.
model.drawn : DensityRatioResults or MonitoringResults
    What `DensityRatioModel.fit` or `MonitoringTest.fit` returned.
groups.drawn : list, optional
    The groups to show. The default is the first and the last five.
"""

_SIMULATION = """
test : MonitoringTest or OneSidedTest, optional
    The analysis of each run, with any of its options. Its own `random_state` and `n_jobs` are not used. For
    the library's generators it defaults to the plain test, and the column names may be left out. They number
    their groups from 0, so its `group` and `period` are not used either.
clusters : int or list of int, default 20
    The number of clusters in every group, or in each.
size : int or list of int, default 5
    The number of values that a cluster gives to a group. From a list, each size is drawn at random.
rotation : float, default 1
    The share of the clusters that is replaced from one group to the next. With 0 the same mills return every
    year, and with 1/3 each stays for three years. A cluster that returns keeps its effect.
proof_load : float or list, optional
    The load at which testing stops, in every group or in each, with None for a group that is tested to
    failure. A survivor has the load as its value, and is marked in the column "censored".
"""

ENTRIES = _DATA + _ESTIMATION + _TESTS + _MODEL + _REPORTS + _SIMULATION

_PLACEHOLDERS = re.compile(r"^( *)((?:\{[\w.]+\} ?)+)$", re.MULTILINE)
_ENTRY = re.compile(r"^(\w+)(\.\w+)?( : .*(?:\n    .*)+)", re.MULTILINE)
_BY_KEY = {name + sense: name + text for name, sense, text in _ENTRY.findall(ENTRIES)}


def with_shared_options(item: Documented) -> Documented:
    """Replace each docstring line such as ``{alpha} {n_boot}`` by the numpydoc entries of those options."""
    if item.__doc__ is not None:  # python -OO drops docstrings
        item.__doc__ = _PLACEHOLDERS.sub(_entries, item.__doc__)
    return item


def _entries(line: re.Match[str]) -> str:
    margin, placeholders = line.groups()
    return indent("\n".join(_BY_KEY[key.strip("{}")] for key in placeholders.split()), margin)
