"""Where the command's output goes: a file, or a console or pipe that may be closed or know few letters."""

import errno
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from onesided.base.errors import InputError
from onesided.report.saving import save_text

_NOT_TEXT = (".xlsx", ".xls", ".ods", ".pdf", ".docx", ".png")


def check_output(output: str | None, sources: Sequence[str]) -> Path | None:
    """Return the file to write, or None for standard output. It is checked first, so that no work is lost."""
    path = _writable("--output", output, sources)
    if path is not None and path.suffix.lower() in _NOT_TEXT:
        way = " For a PDF, print the .html page from a browser." if path.suffix.lower() == ".pdf" else ""
        raise InputError(
            f"--output cannot be a {path.suffix} file. Name a .html, .csv, .json or .txt file.{way}"
        )
    return path


def check_influence(influence: str, report: Path | None, sources: Sequence[str]) -> Path | None:
    """Do the same for the table of influence, which must not go where the `report` does."""
    path = _writable("--influence", influence, sources)
    if path is None or report is None:
        is_shared = path is report
    else:
        is_shared = os.path.realpath(path) == os.path.realpath(report) or _same_file(path, str(report))
    if is_shared:
        raise InputError(f"--influence {influence!r} is where the report goes. Name another file.")
    if path is not None and path.suffix.lower() in (*_NOT_TEXT, ".html", ".htm", ".json"):
        raise InputError(f"--influence writes a CSV table, and no {path.suffix} file. Name a .csv file.")
    return path


def _writable(flag: str, name: str | None, sources: Sequence[str]) -> Path | None:
    if name is None or name in ("-", "/dev/stdout"):
        return None
    path = Path(os.path.expanduser(name))
    if path.is_dir() or name.endswith(("/", os.sep)):
        raise InputError(f"{flag} {name!r} is a folder. Name a file in it.")
    if not path.parent.is_dir():
        raise InputError(f"{flag} cannot be saved, since there is no folder '{path.parent}'. Create it.")
    if any(_same_file(path, source) for source in sources):
        raise InputError(f"{flag} {name!r} is the input file. Name another, so that the data are kept.")
    return path


def deliver(text: str, path: Path | None, *, utf8: bool, what: str = "report") -> None:
    """Save or print the report. With `utf8`, a pipe gets that encoding whatever the locale's is."""
    try:
        if path is not None:
            save_text(path, text)
        elif sys.stdout is not None:
            _write(sys.stdout, text, utf8 and not sys.stdout.isatty())
    except OSError as error:
        if path is None:
            _abandon(sys.stdout)
            if error.errno in (errno.EPIPE, errno.EINVAL):  # the reader has left; Windows says EINVAL
                return
        where = "standard output" if path is None else f"'{path}'"
        raise InputError(f"The {what} cannot be written to {where}: {error.strerror}.") from None


def tell(line: str) -> None:
    """Print one line on standard error, if anyone can still read it."""
    try:
        if sys.stderr is not None:
            _write(sys.stderr, f"onesided: {' '.join(line.splitlines())}\n", False)
    except OSError:
        _abandon(sys.stderr)


def _same_file(path: Path, other: str) -> bool:
    try:
        return path.samefile(os.path.expanduser(other))
    except OSError:  # one of the two does not exist
        return False


def _write(stream: TextIO, text: str, utf8: bool) -> None:
    if utf8 and hasattr(stream, "buffer"):
        stream.flush()
        stream.buffer.write(text.encode("utf-8", "backslashreplace"))
    else:
        encoding = getattr(stream, "encoding", None) or "utf-8"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()


def _abandon(stream: TextIO) -> None:
    """Point a broken stream at nothing, so that Python's last flush does not fail on it again."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nothing:
        os.dup2(nothing.fileno(), stream.fileno())
