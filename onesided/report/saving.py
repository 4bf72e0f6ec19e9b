"""Writing a file so that a failure leaves the earlier one whole."""

import errno
import os
import shutil
from contextlib import suppress
from pathlib import Path


def save_text(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` as UTF-8 to a draft beside `path`, and only then put the draft in its place."""
    data, target = text.encode("utf-8", "backslashreplace"), Path(path).expanduser()
    if target.exists() and not target.is_file():  # a pipe or a device must be written to, not replaced
        target.write_bytes(data)
        return
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    target = Path(os.path.realpath(target))
    draft = target.with_name(f".onesided-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                with suppress(OSError):  # some file systems have no permissions
                    shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None  # the draft's name would puzzle
    finally:
        with suppress(OSError):
            draft.unlink()
