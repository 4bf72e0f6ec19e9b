"""Pick the columns in use out of a table or out of separate arrays, and convert them once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from onesided.base.arrays import Bools, Floats, Ints
from onesided.base.choices import PERIODS
from onesided.base.errors import InputError, listing
from onesided.base.frames import as_series, column_names, read_columns
from onesided.base.messages import Option
from onesided.base.names import find_column, fold
from onesided.base.options import check_choice
from onesided.data.coding import Coded, code_labels, code_periods, in_order
from onesided.data.labels import SEVERAL, as_label
from onesided.data.neighbours import units_of, unused_marks_of
from onesided.data.sampling_design import Design, read_covariate, read_population, read_weights
from onesided.data.values import name_rows, read_marks, read_numbers, read_steps
from onesided.io.bounds import both_sides
from onesided.io.marks import LOWER, UPPER, Side, without_bound
from onesided.io.unused_marks import UnusedMarks

COLUMN_OPTIONS = (
    "censored",
    "left_censored",
    "period",
    "weights",
    "sampling_strata",
    "covariates",
    "population",
    "rounding",
)
"""The options that the model and the one call hand to `select_columns` as they are."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A response's value in each row, with NaN where it is missing."""

    name: Any
    values: Floats
    marks_name: Any = None
    marks: Floats | None = None
    """From the column `marks_name`: 1 where the value is only a bound, 0 where not, NaN if unknown."""
    units: Coded | None = None
    """Each row's unit, if the table has a column of them."""
    left: bool = False
    """Whether the marked values are upper bounds, and not lower ones."""
    unused_marks: UnusedMarks | None = None
    """A column of the table that marks bounds among the values, although no option names it."""
    step: float | None = None
    """The step to which the user says that the values were rounded; 0 if they are exact."""

    @property
    def side(self) -> Side:
        """The side on which the marked values are censored."""
        return UPPER if self.left else LOWER

    @property
    def bounds(self) -> str:
        """What the marked values are."""
        return "upper bounds" if self.left else "lower bounds"

    def take(self, rows: Ints) -> "Measured":
        """Return the column for some of the rows."""
        marks = None if self.marks is None else self.marks[rows]
        units = None if self.units is None else self.units.take(rows)
        unused = None if self.unused_marks is None else self.unused_marks.take(rows)
        return replace(self, values=self.values[rows], marks=marks, units=units, unused_marks=unused)


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns in use, equally long and matched by position. The labels of `group` and `by` are sorted."""

    responses: tuple[Measured, ...]
    group: Coded | None
    cluster: Coded | None
    by: tuple[Coded, ...]
    index: pd.Index
    """The index of the user's whole table."""
    rows: Ints
    """Each row's position in that table."""
    design: Design = Design()
    drawn: "Columns | None" = None
    """The whole sample, where these rows are one of the parts into which `by` cuts it."""

    @property
    def labels(self) -> list[Coded]:
        """The columns in which a usable row must have a label."""
        return [column for column in (self.group, self.cluster, *self.design.labels) if column is not None]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Ints | Bools) -> "Columns":
        """Return some of the rows, given as a mask or as positions. No cell is read again."""
        chosen: Any = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else rows
        return Columns(
            responses=tuple(response.take(chosen) for response in self.responses),
            group=None if self.group is None else self.group.take(chosen),
            cluster=None if self.cluster is None else self.cluster.take(chosen),
            by=tuple(column.take(chosen) for column in self.by),
            index=self.index,
            rows=self.rows[chosen],
            design=self.design.take(chosen),
            drawn=self.drawn,
        )

    def name_rows(self, marked: Bools) -> str:
        """Name the marked rows as the user's table does."""
        return name_rows(self.index, self.rows[marked])


def select_columns(
    data: Any,
    groups: Any,
    clusters: Any,
    response: Any,
    group: Any,
    cluster: Any,
    *,
    censored: Any = None,
    by: Any = None,
    period: str | None = None,
    left_censored: Any = None,
    weights: Any = None,
    sample_weight: Any = None,
    sampling_strata: Any = None,
    covariates: Any = None,
    population: Any = None,
    rounding: Any = None,
) -> Columns:
    """Take named columns from a table, or take `data`, `groups` and `clusters` as the columns themselves.

    Columns that are already selected come back as they are.
    """
    if isinstance(data, Columns):
        return data
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise InputError("fit takes a table, not a file name. Read the file with onesided.read_table first.")
    if period is not None:
        check_choice(Option("period"), period, PERIODS)
    known = column_names(data)
    names, by_names = _listed(response, known), _listed(by, known)
    cluster, *inner = _listed(cluster, known) or [None]
    strata, targets = _listed(sampling_strata, known), read_population(population)
    held = _listed(covariates, known)
    held += [name for name in targets if fold(str(name)) not in [fold(str(one)) for one in held]]
    if known is None:
        if len(names) > 1:
            raise InputError("Several responses need a DataFrame with a column for each.")
        unmet = [
            group if groups is None else None,
            cluster if clusters is None else None,
            weights if sample_weight is None else None,
            *(censored, left_censored, *by_names, *inner, *strata, *held),
        ]
        if named := [name for name in unmet if name is not None]:
            raise InputError(f"The column {named[0]!r} was named, but fit got no table. Pass a DataFrame.")
        first = _array(data, names[0] if names else None, "y")
        names, found = [first.name], {first.name: first}
        marks: list[dict[Any, Any]] = [{}, {}]
    else:
        if response is None and len(known) == 1:
            names = known
        if not names or names[0] is None:
            raise InputError(
                "Name the measured column with ",
                Option("response", ...),
                f" The columns are: {listing(known)}.",
            )
        for role, name, values in (("group", group, groups), ("cluster", cluster, clusters)):
            if name is not None and values is not None:
                raise InputError(
                    "Give either ", Option(role, name), f" or an array of {role}s to fit, not both."
                )
        if weights is not None and sample_weight is not None:
            raise InputError(
                "Give either ", Option("weights", weights), " or sample_weight to fit, not both."
            )
        group, weights = _one_name(group, known), _one_name(weights, known)
        sides = {"censored": censored, "left_censored": left_censored}
        marks = [_marks_names(option, given, names, known) for option, given in sides.items()]
        # A date may be both the cluster and the source of the period.
        shared = (
            period is not None and None not in (group, cluster) and fold(str(group)) == fold(str(cluster))
        )
        cluster = group if shared else cluster
        roles = [*names, group, None if shared else cluster, *by_names]
        roles += [name for side in marks for name in dict.fromkeys(side.values())]
        found = _read(data, known, [name for name in roles if name is not None])
        # One column may serve several of these, as a region is both a stratum and a covariate.
        found |= _read(data, known, [] if weights is None else [weights])
        for some in filter(None, (inner, strata, held)):
            apart = names if some is strata or group is None else [*names, group]
            found |= _read(data, known, [*apart, *some])
        first = found[names[0]]
    group_column = found.get(group) if groups is None else _array(groups, group, "group")
    cluster_column = found.get(cluster) if clusters is None else _array(clusters, cluster, "cluster")
    weight_column = found.get(weights) if sample_weight is None else _array(sample_weight, weights, "weight")
    arrays = (data, first), (groups, group_column), (clusters, cluster_column), (sample_weight, weight_column)
    _check_rows(first, list(arrays))
    responses = tuple(
        _measured(name, found[name], [found.get(side.get(name)) for side in marks]) for name in names
    )
    steps = read_steps(rounding, names)
    responses = tuple(replace(response, step=steps.get(response.name)) for response in responses)
    if known is not None:
        responses = tuple(_with_neighbours(response, data, known, list(found)) for response in responses)
    measured = np.asarray(np.any([~np.isnan(one.values) for one in responses], axis=0))
    targets = {fold(str(name)): target for name, target in targets.items()}
    design = Design(
        weights=None if weight_column is None else read_weights(weight_column, measured),
        strata=tuple(in_order(code_labels(found[name])) for name in strata),
        covariates=tuple(
            read_covariate(found[name], targets.get(fold(str(name))), name in strata) for name in held
        ),
        inner=tuple(code_labels(found[name]) for name in inner),
    )
    columns = Columns(
        responses=responses,
        group=_groups(group_column, period),
        cluster=None if cluster_column is None else code_labels(cluster_column),
        by=tuple(in_order(code_labels(found[name])) for name in by_names),
        index=first.index,
        rows=np.arange(len(first)),
        design=design,
    )
    _check_bounds(columns)
    return columns


def _listed(option: Any, known: list[Any] | None) -> list[Any]:
    """Return an option that names one column or several as a list. A tuple may be one column's name."""
    if option is None:
        return []
    if not isinstance(option, SEVERAL) or (
        isinstance(option, list | tuple) and _is_tuple_name(option, known)
    ):
        option = [option]
    return [
        _one_name(name, known) for name in (option.tolist() if isinstance(option, np.ndarray) else option)
    ]


def _is_tuple_name(name: Any, known: list[Any] | None) -> bool:
    label = as_label(name)
    return pd.api.types.is_hashable(label) and label in (known or ())


def _one_name(name: Any, known: list[Any] | None) -> Any:
    if isinstance(name, list) and _is_tuple_name(name, known):
        return as_label(name)
    if not pd.api.types.is_hashable(name):
        raise InputError(
            f"A column is named by its label, not by a {type(name).__name__}. Pass arrays to fit."
        )
    return name


def _marks_names(option: str, censored: Any, responses: list[Any], known: list[Any]) -> dict[Any, Any]:
    """Return the column of marks that an `option` names for each response that has one."""
    if censored is None:
        return {}
    if isinstance(censored, bool) or (isinstance(censored, SEVERAL) and not _is_tuple_name(censored, known)):
        raise InputError(Option(option), " takes the name of a column, or a dict of names by response.")
    if not isinstance(censored, Mapping):
        return dict.fromkeys(responses, _one_name(censored, known))
    try:
        owners = [find_column(key, responses) for key in censored]
    except InputError:
        raise InputError(
            Option(option),
            f" is given for {listing(censored)}, but the responses are {listing(responses)}.",
        ) from None
    pairs = zip(owners, censored.values(), strict=True)
    return {owner: _one_name(name, known) for owner, name in pairs if name is not None}


def _read(table: Any, known: list[Any], names: Sequence[Any]) -> dict[Any, pd.Series]:
    """Return the columns under the names that the user gave, which may differ by case or spaces."""
    levels = (
        [level for level in table.index.names if level is not None] if isinstance(table, pd.DataFrame) else []
    )
    sources = {}
    for name in names:
        if known.count(name) > 1:
            raise InputError(f"More than one column is called {name!r}. Rename or drop the others.")
        # A name such as "mor" also stands for the column ("mor", "") of a frame with two rows of names.
        exact = name in known or name in levels or (isinstance(table, pd.DataFrame) and name in table.columns)
        source = name if exact else find_column(name, known + [k for k in levels if k not in known])
        if source in sources:
            raise InputError(f"Column {name!r} is given twice. Each role needs its own.")
        sources[source] = name
    in_index = [source for source in sources if source in levels and source not in known]
    stored = [source for source in sources if source not in in_index]
    columns = read_columns(table, stored)
    columns += [pd.Series(table.index.get_level_values(level), table.index) for level in in_index]
    pairs = zip(stored + in_index, columns, strict=True)
    return {sources[source]: as_series(column, sources[source]) for source, column in pairs}


def _array(values: Any, name: Any, fallback: str) -> pd.Series:
    own = getattr(values, "name", None)
    return as_series(values, name if name is not None else fallback if own is None or own == "" else own)


def _check_rows(first: pd.Series, pairs: list[tuple[Any, pd.Series | None]]) -> None:
    """Refuse separate columns whose rows, matched by position, may not belong together.

    Each pair holds what the user passed, and its column.
    """
    indexes = []
    for given, column in pairs:
        if column is None:
            continue
        if len(column) != len(first):
            raise InputError(f"{first.name!r} has {len(first)} entries and {column.name!r} {len(column)}.")
        if isinstance(given, pd.Series | pd.DataFrame) or (isinstance(given, Mapping) and _has_labels(given)):
            indexes.append(column.index)
    for one, other in combinations(indexes, 2):
        plain = any(index.equals(pd.RangeIndex(len(index))) for index in (one, other))
        if not one.equals(other) and (not plain or set(one) == set(other)):
            raise InputError("The values, groups and clusters have different indexes. Align them first.")


def _has_labels(given: Mapping[Any, Any]) -> bool:
    """Say whether a dict labels its rows: it does unless it is a table of plain arrays and lists."""
    return any(isinstance(cell, pd.Series | Mapping) or np.isscalar(cell) for cell in given.values())


def _measured(name: Any, values: pd.Series, marks: list[pd.Series | None]) -> Measured:
    """Read a response, given the columns that mark its lower and its upper bounds."""
    numbers = read_numbers(values)
    sides = [
        Measured(name, numbers, column.name, read_marks(column, left), left=left)
        for left, column in zip((False, True), marks, strict=True)
        if column is not None
    ]
    used = [side for side in sides if np.any(side.marks == 1)]
    if len(used) > 1:
        raise both_sides(name)
    return [*used, *sides, Measured(name, numbers)][0]


def _with_neighbours(response: Measured, table: Any, known: list[Any], in_use: list[Any]) -> Measured:
    """Add what other columns of the table say of a response."""
    response = replace(response, units=units_of(table, known, response.name))
    if response.marks is not None:
        return response
    unused = unused_marks_of(table, known, in_use, response.name, response.values)
    return replace(response, unused_marks=unused)


def _check_bounds(columns: Columns) -> None:
    """Stop at a censored value that lacks its bound. It is high or low, and so not missing by chance."""
    weights = columns.design.weights
    counted = True if weights is None else weights.values != 0
    for one in columns.responses:
        if one.marks is not None and (lacking := without_bound(one.values, one.marks) & counted).any():
            owners = [other.name for other in columns.responses if other.marks_name == one.marks_name]
            raise one.side.lacks_bound(one.name, one.marks_name, columns.name_rows(lacking), owners)


def _groups(column: pd.Series | None, period: str | None) -> Coded | None:
    if column is None:
        if period is not None:
            raise InputError(
                Option("period", period), " needs a column of dates. Name it with ", Option("group", ...)
            )
        return None
    return in_order(code_labels(column)) if period is None else code_periods(column, period)
