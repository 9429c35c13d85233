"""What all readers of files share, and writing so that a failure never leaves half a file."""

from __future__ import annotations

import codecs
import errno
import os
import shutil
import uuid
from pathlib import Path

#: The most that is read from one file, so that a compressed bomb is refused at once.
MOST_BYTES = 256 * 2**20
# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}


def marked_encoding(content: bytes) -> str | None:
    return next((name for name, marks in _MARKS.items() if content.startswith(marks)), None)


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Replace ``path`` by ``data`` (text as UTF-8) in one step, or leave it as it was."""
    payload = data.encode() if isinstance(data, str) else data
    target = Path(path)
    if target.exists() and not target.is_file():
        # A device or a pipe, such as /dev/stdout, must be written to and never replaced.
        target.write_bytes(payload)
        return
    target = target.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(payload)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def is_same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    """Under any spelling or link, and whether or not the file exists yet."""
    if os.path.isfile(first) and os.path.isfile(second):
        return os.path.samefile(first, second)
    return Path(first).resolve() == Path(second).resolve()


def require_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, rather than after a long solve, if ``path`` cannot be written."""
    target = Path(path)
    if target.is_dir():
        raise OSError(errno.EISDIR, "This is a folder, not a file", os.fspath(path))
    if target.exists() and not target.is_file():
        return
    folder = target.resolve().parent
    if not folder.is_dir():
        raise OSError(errno.ENOENT, "Its folder does not exist", os.fspath(path))
    if not os.access(folder, os.W_OK):
        raise OSError(errno.EACCES, "Its folder cannot be written to", os.fspath(path))
