"""The command's flags and their help."""

import argparse
import re
from collections.abc import Sequence
from itertools import product
from typing import Any, NoReturn

from onesided.base.choices import ADJUSTMENTS, CONTRASTS, METHODS, PERIODS, QUESTIONS
from onesided.base.errors import InputError
from onesided.base.version import VERSION
from onesided.cli.reading import add_reading_flags

FORMATS = ("text", "csv", "json", "html")
_LIST: dict[str, Any] = {"nargs": "+", "action": "extend"}  # a repeated flag adds to the list
_EXAMPLES = """\
examples:
  onesided monitor tests.csv --response mor --group year --cluster lot --seed 1
  onesided monitor tests.xlsx --response mor moe --indices mor:0.05 moe:mean \\
      --group year --cluster lot --output report.html
  onesided monitor tests.csv --response mor --cluster lot --contrast level \\
      --indices 0.05 --value 2.4
  onesided monitor tests.csv --response mor --group year --cluster mill \\
      --by grade --baseline 2015 2016 2017 --horizon 10
  onesided monitor requests.csv --response latency --group build --baseline stable \\
      --indices p95 --worse higher --question non-inferiority \\
      --contrast ratio --value 1.05 --fail-on-alarm

exit status: 0 done, 2 bad input, 3 internal error; with --fail-on-alarm,
  1 for an alarm, and 2 if there is none but a stratum could not be tested
"""


class _Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, reads -1e-3 as a value, and raises errors without the usage."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the words. A flag that is not given stays None, so that the library's own default applies."""
    args = _parse_lists(argv)
    if getattr(args, "standards", None) is not None and (args.value or args.constraints):
        raise InputError("--standards gives the standards, so leave out --value and --constraints.")
    return args


def _parse_lists(argv: Sequence[str] | None) -> argparse.Namespace:
    """In "--baseline 2010 tests.csv" the second word is the file, as it is after a column's name."""
    errors, counts = [], list[int | str](["+", 1])
    for clusters, marks, baselines in product(counts, repeat=3):
        try:
            return _build_parser(baselines, marks, clusters).parse_args(argv)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _build_parser(baselines: int | str, marks: int | str, clusters: int | str) -> argparse.ArgumentParser:
    parser = _Parser(prog="onesided", description="Has any of several quality indices fallen?")
    parser.add_argument("--version", action="version", version=f"onesided {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    monitor = commands.add_parser(
        "monitor",
        help="test a table of measurements",
        usage="%(prog)s FILE --response COLUMN [--group COLUMN] [--cluster COLUMN] [options]",
        description="Test each later group against the baseline, or each group against fixed values.",
        epilog=_EXAMPLES,
    )
    _add_columns(monitor.add_argument_group("the data").add_argument, baselines, marks, clusters)
    _add_design(monitor.add_argument_group("how the sample was drawn").add_argument, clusters)
    _add_question(monitor.add_argument_group("the question").add_argument)
    _add_analysis(monitor.add_argument_group("the analysis").add_argument)
    add_reading_flags(monitor)
    report = monitor.add_argument_group("the report")
    _add_output(report.add_argument)
    _add_display(report.add_argument)
    _add_limits(commands, marks, clusters)
    about = "test four years of simulated lumber"
    _add_output(commands.add_parser("demo", help=about, description=f"{about.capitalize()}.").add_argument)
    return parser


def _add_limits(commands: Any, marks: int | str, clusters: int | str) -> None:
    limits = commands.add_parser(
        "limits",
        help="find tolerance limits, such as design values",
        usage="%(prog)s FILE --response COLUMN [--group COLUMN] [--cluster COLUMN] [options]",
        description="Give each group a lower confidence limit on a low quantile, or an upper one on a high.",
    )
    data = limits.add_argument_group("the data").add_argument
    _add_columns(data, None, marks, clusters)
    _add_sampling(data, clusters)
    add = limits.add_argument_group("the limits").add_argument
    add("--level", type=float, default=0.05, help="the quantile, as in 0.05 (default) for the 5th percentile")
    add("--confidence", type=float, default=0.75, help="the chance that a limit holds (default: 0.75)")
    add("--format", choices=FORMATS[:3], help="default: by the ending of --output, or else text")
    add("--output", metavar="FILE", help="where to save the table (default: standard output)")
    add_reading_flags(limits)
    limits.set_defaults(missing="drop", covariates=None)


def _add_columns(add: Any, baselines: int | str | None, marks: int | str, clusters: int | str) -> None:
    add("--response", **_LIST, required=True, metavar="COLUMN", help="the measured column or columns")
    add("--group", metavar="COLUMN", help="what is compared, such as the year; omit it for a single sample")
    add(
        "--cluster",
        nargs=clusters,
        metavar="COLUMN",
        help="lots or mills, or nested units with the outermost first; without it, rows are taken as "
        "independent",
    )
    if baselines:
        add(
            "--baseline",
            nargs=baselines,
            metavar="LABEL",
            help="the group to compare with, or several to pool (default: the lowest number or date)",
        )
    add("--period", choices=PERIODS, help="cut the dates in --group into these periods")
    add("--by", **_LIST, metavar="COLUMN", help="strata, such as grade and size, each analysed by itself")
    add(
        "--censored",
        nargs=marks,
        action="extend",
        metavar="COLUMN",
        help="is true where a value is only a lower bound, as after a proof load; with several responses, "
        "write mor=survived",
    )
    add(
        "--left-censored",
        nargs=marks,
        action="extend",
        metavar="COLUMN",
        help="is true where a value is only an upper bound, as below a detection limit; a cell such as <0.5 "
        "needs no flag",
    )
    add(
        "--bound-column",
        nargs=marks,
        action="extend",
        metavar="COLUMN",
        help="has the detection limit or proof load of each marked row without a value",
    )
    add(
        "--rounding",
        nargs=marks,
        action="extend",
        metavar="STEP",
        help="the step to which values were rounded, or 0 for counts; with several responses, write moe=1 "
        "(default: inferred)",
    )
    add("--nested", action="store_true", default=None, help="cluster labels restart in each group")
    add("--missing", choices=("drop", "raise"), help="drop missing values (default), or stop at them")


def _add_sampling(add: Any, count: int | str) -> None:
    columns: dict[str, Any] = {"nargs": count, "action": "extend", "metavar": "COLUMN"}
    add("--weights", metavar="COLUMN", help="sampling weights, such as the production that a row stands for")
    add("--sampling-strata", **columns, help="regions or the like, within which the clusters were drawn")


def _add_design(add: Any, count: int | str) -> None:
    _add_sampling(add, count)
    columns: dict[str, Any] = {"nargs": count, "action": "extend", "metavar": "COLUMN"}
    add("--covariates", **columns, help="columns whose mix is held at the baseline's, or at --population")
    add(
        "--population",
        metavar="FILE",
        help="the mix to hold: JSON, or a table with the columns covariate, label and value",
    )


def _add_question(add: Any) -> None:
    add(
        "--question",
        choices=QUESTIONS,
        help="harm (default) looks for evidence that an index is worse than its standard; non-inferiority "
        "demands evidence that none is worse than its margin",
    )
    add(
        "--indices",
        **_LIST,
        metavar="INDEX",
        help="quantile levels such as 0.05 or p95, median, mean, std, 'below(30)', 'above(30)' or "
        "'tail_mean(0.05)', each for all responses or as in moe:mean (default: 0.05 0.5)",
    )
    add(
        "--contrast",
        choices=CONTRASTS,
        help="difference (default) or ratio to the baseline, or the level itself",
    )
    add(
        "--value",
        **_LIST,
        metavar="NUMBER",
        help="the standards: one for all, one for each index in order, or by name, as in median=-0.2 "
        "(default: no change)",
    )
    add(
        "--standards",
        metavar="FILE",
        help="the same from a file: a row for each stratum, a column for each index",
    )
    add(
        "--worse",
        **_LIST,
        metavar="SIDE",
        help="lower (default) or higher, for either question; given in the same ways as --value",
    )
    add("--alternative", **_LIST, metavar="SIDE", help="another way to say --worse: less or greater")
    add("--constraints", metavar="TEXT", help="the null hypothesis instead, as in 'q0.05 >= -0.1, mean >= 0'")


def _add_analysis(add: Any) -> None:
    add("--method", choices=METHODS, help="the test (default: mlr)")
    add("--alpha", type=float, metavar="LEVEL", help="the chance of a false alarm (default: 0.05)")
    add("--horizon", type=int, metavar="N", help="N groups in turn, such as ten years, share that one chance")
    add(
        "--adjust",
        choices=(*ADJUSTMENTS, "none"),
        metavar="NAME",
        help="how alarms allow for the number of groups: %(choices)s (default: holm)",
    )
    add(
        "--basis",
        **_LIST,
        metavar="NAME",
        help="auto (default), normal, gamma, lognormal, empirical, or terms such as y 'log(y)', for all "
        "responses or as in moe:normal",
    )
    add("--covariance", choices=("bootstrap", "sandwich"), help="the sandwich suits very large samples")
    add("--n-boot", type=int, metavar="N", help="bootstrap replicates (default: 999)")
    add(
        "--no-small-sample",
        action="store_true",
        default=None,
        help="the published procedure, with no calibration for few clusters",
    )
    add(
        "--between-groups",
        action="store_true",
        default=None,
        help="allow for the ordinary variation between the three or more groups of a pooled baseline",
    )
    add("--seed", type=int, metavar="N", help="repeats a run (default: a new one, which the report states)")
    add("--jobs", type=int, metavar="N", help="workers, or -1 for all cores; the result stays the same")


def _add_output(add: Any) -> None:
    add("--format", choices=FORMATS, help="default: by the ending of --output, or else text")
    add("--output", metavar="FILE", help="where to save the report (default: standard output)")
    add(
        "--influence",
        metavar="FILE",
        help="save a CSV table of each cluster's size, mean and effect on each index",
    )
    add(
        "--fail-on-alarm",
        action="store_true",
        help="exit with 1 if any group raises an alarm, or is not shown to be non-inferior",
    )


def _add_display(add: Any) -> None:
    add("--title", metavar="TEXT", help="the report's heading")
    add("--units", **_LIST, metavar="UNIT", help="one for all responses, or by name, as in mor=MPa moe=GPa")
    add(
        "--display-names",
        **_LIST,
        metavar="NAME=TEXT",
        help="words for a column or index, as in mor=strength",
    )
