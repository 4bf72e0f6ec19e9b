"""One run of the command, and its exit status."""

import sys
import traceback
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from onesided import datasets
from onesided.base.errors import InputError, OneSidedWarning
from onesided.base.messages import Note
from onesided.cli.flags import in_flags
from onesided.cli.formats import Outcome
from onesided.cli.options import monitoring_options
from onesided.cli.parser import FORMATS, build_parser
from onesided.cli.reading import data_name, input_paths, read_file, reading_options
from onesided.cli.streams import check_output, deliver, tell
from onesided.monitoring.monitor import MonitoringTest

DONE, ALARM, BAD_INPUT, CRASH, INTERRUPTED = 0, 1, 2, 3, 130
_SIMULATED = "simulated lumber, not real measurements"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status.

    Parameters
    ----------
    argv : list of str, optional
        The words after ``onesided``. The default is the process's own.

    Returns
    -------
    int
        0 when done, 1 for an alarm under ``--fail-on-alarm``, 2 for bad input, 3 for an internal error, and
        130 after Ctrl-C.

    Examples
    --------
    >>> main(["demo", "--fail-on-alarm"])
    Data: simulated lumber...
    1
    """
    try:
        return _run(build_parser().parse_args(argv))
    except SystemExit as stop:  # after --help or --version
        return CRASH if stop.code else DONE
    except InputError as error:
        tell(f"error: {in_flags(error.message)}")
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except Exception as error:  # Python's own status would be 1, which a scheduled check reads as an alarm
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(place.filename).name}, line {place.lineno}"
        tell(f"internal error, so there is no verdict: {type(error).__name__}: {error} ({where})")
        return CRASH


def _run(args: Namespace) -> int:
    path = check_output(args.output, [] if args.command == "demo" else input_paths(args))
    ending = path.suffix.lower()[1:] if path else ""
    form = args.format or (ending if ending in FORMATS else "html" if ending == "htm" else "text")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OneSidedWarning)
        for kind in (DeprecationWarning, FutureWarning):  # these speak of code, and not of the data
            warnings.simplefilter("ignore", kind)
        outcome = _demo() if args.command == "demo" else _monitor(args)
        outcome.warnings.extend(dict.fromkeys(_as_note(warning.message) for warning in caught))
        caught.clear()
        text, remarks = outcome.render(form), outcome.remarks(form)
        remarks += [f"warning: {warning.message}" for warning in caught]
    if args.command == "demo" and form == "csv":
        remarks.append(f"note: The data are {_SIMULATED}.")
    deliver(text, path, utf8=form == "csv")
    for line in dict.fromkeys(remarks):
        tell(line)
    return ALARM if args.fail_on_alarm and outcome.record.alarm else DONE


def _as_note(warning: Warning | str) -> Note:
    if isinstance(warning, OneSidedWarning):
        return warning.note
    return Note(str(warning), code="other-library", severity="warning")


def _monitor(args: Namespace) -> Outcome:
    watched = sys.stderr is not None and sys.stderr.isatty()
    test = MonitoringTest(**monitoring_options(args), progress=None if watched else False)
    table = read_file(args, [] if args.group is None else [args.group])
    return Outcome(test.fit(table), data_name(args), reading_options(args), [])


def _demo() -> Outcome:
    test = MonitoringTest("mor", "year", "lot", random_state=0, progress=False)
    return Outcome(test.fit(datasets.simulated_lumber()), _SIMULATED, {}, [])
