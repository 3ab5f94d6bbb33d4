"""Read files up to a size limit, and write them either completely or not at all."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from issp_ocean.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

# A larger file gets a clear error. Higher limits would admit it, at the risk of exhausting memory.
MAX_INTERVALS = 5_000_000
MAX_FILE_BYTES = 512 * 2**20


@contextlib.contextmanager
def naming(path: PathLike) -> Iterator[str]:
    """Yield a file's name for messages, and put it in front of any input error in the block."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"expected the name of a file, not {type(path).__name__}")
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        yield name
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_bytes(path: PathLike) -> bytes:
    """Return a file's contents, or standard input for ``-``."""
    too_large = InputError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            if path != "-" and os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
                raise too_large
            chunks, size = [], 0
            while chunk := file.read(2**24):
                chunks.append(chunk)
                if (size := size + len(chunk)) > MAX_FILE_BYTES:
                    raise too_large
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    return b"".join(chunks)


def check_count(count: int, what: str = "intervals", spare: int = 0) -> None:
    """Raise an error if a file has more than ``MAX_INTERVALS + spare`` of something.

    ``what`` names the things counted. For lines, ``spare`` allows for those that hold no interval.
    """
    if count > MAX_INTERVALS + spare:
        raise InputError(
            f"has {count:,} {what} or more, past the limit of {MAX_INTERVALS:,} intervals"
        )


def check_writable(path: PathLike) -> None:
    """Raise an error if the file could not be written. Call this before a long or paid run."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    if not _is_device(path) and not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only")


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of ``path`` only once it is complete."""
    check_writable(path)
    if _is_device(path):  # such as /dev/stdout, which must not be replaced
        with open(path, "wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def _is_device(path: PathLike) -> bool:
    """Return whether the path exists and is not a regular file."""
    return os.path.exists(path) and not os.path.isfile(path)
