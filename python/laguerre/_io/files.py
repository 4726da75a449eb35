"""Opening files: errors that name them, readers that print nothing, outputs written whole."""

from __future__ import annotations

import io
import math
import os
import secrets
import shutil
import sys
import threading
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import numpy as np
from numpy.typing import NDArray

from laguerre._errors import InputError

PathLike = str | os.PathLike[str]

# An array with this many entries comes from a damaged count, not from a lack of memory.
_ABSURD = 2**30


def as_path(path: PathLike) -> Path:
    """A file's name as a path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must be the name of a file, not {path!r}")
    return Path(os.path.expanduser(path))


def suffix_of(path: PathLike) -> str:
    """The suffix that picks a file's format, in lower case."""
    return as_path(path).suffix.lower()


@contextmanager
def reading(name: PathLike) -> Iterator[Path]:
    """Check that a file can be read, and put its name on every InputError raised meanwhile."""
    path = as_path(name)
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file")
        if path.stat().st_size == 0 and path.is_file():
            raise InputError("the file is empty")
        yield path
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


class _Diverted(io.TextIOBase):
    """Keeps what one thread writes, and lets the other threads' text through."""

    def __init__(self, stream: TextIO, kept: list[str]) -> None:
        self._stream, self._kept, self._thread = stream, kept, threading.get_ident()

    def write(self, text: str) -> int:
        if threading.get_ident() != self._thread:
            return self._stream.write(text)
        self._kept.append(text)
        return len(text)


# There is one sys.stderr for all threads, so they take turns to divert it.
_DIVERSION = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_DIVERSION.acquire,
        after_in_parent=_DIVERSION.release,
        after_in_child=lambda: globals().update(_DIVERSION=threading.RLock()),
    )


@contextmanager
def foreign_reader(kind: str) -> Iterator[list[str]]:
    """Run another library's reader: what it prints is yielded, and its failures are InputErrors.

    On a damaged file these readers raise whatever their parsing happens to meet.
    """
    printed: list[str] = []
    with _DIVERSION, redirect_stderr(_Diverted(sys.stderr, printed)), warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
        try:
            yield printed
        except (InputError, ImportError, PermissionError):
            raise
        except Exception as error:
            if isinstance(error, MemoryError) and math.prod(getattr(error, "shape", ())) < _ABSURD:
                raise
            cause = ": ".join(filter(None, [type(error).__name__, str(error)[:200]]))
            raise InputError(
                f"it cannot be read as {kind}; it may be damaged or cut short ({cause})"
            ) from error


def read_array(path: Path) -> NDArray[Any]:
    """The array in a `.npy` file. Mapping it checks its length before anything is allocated."""
    with foreign_reader("a NumPy array without pickle"):
        return np.asarray(np.lib.format.open_memmap(path, mode="r"))


def output_suffix(name: PathLike, suffixes: Collection[str]) -> str:
    """The suffix of an output, which must be among some."""
    if (suffix := suffix_of(name)) not in suffixes:
        raise InputError(f"cannot write {name}: its suffix must be one of {', '.join(suffixes)}")
    return suffix


@contextmanager
def _draft(name: PathLike) -> Iterator[tuple[Path, Path]]:
    """The file that a name stands for, and a new empty one beside it that does not outlive us."""
    path = as_path(name)
    target = Path(os.path.realpath(path))
    draft = target.parent / f".laguerre-{secrets.token_hex(8)}.tmp"
    try:
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is a folder or a device")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield target, draft
    finally:
        draft.unlink(missing_ok=True)


def check_writable(name: PathLike) -> None:
    """Refuse now a path that `writing` would refuse later."""
    with _draft(name):
        pass


@contextmanager
def writing(name: PathLike) -> Iterator[BinaryIO]:
    """A stream whose bytes replace the file in one step, and only if the block succeeds."""
    with _draft(name) as (target, draft):
        with draft.open("wb") as stream:
            yield stream
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
