"""Compiled code on disk, which any number of processes may read and write at once.

numba's own cache numbers its files through a shared index, so two writers can each take the same
number. Here a file is named by what it holds, and appears whole or not at all.
"""

import contextlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import config
from numba.core import caching

from pricing._numerics.compiler.sources import ROOT

_Made = TypeVar("_Made")


@cache
def _folder(source: Path) -> Path | None:
    """Where the code of the modules in the folder `source` is kept, if anywhere."""
    if config.CACHE_DIR:
        # Even if read-only, and under a name that does not depend on where the package is.
        folder = Path(config.CACHE_DIR, os.path.relpath(source, ROOT))
        if folder.is_dir() or _is_writable(folder):
            return folder
    home = caching.AppDirs(appname="numba", appauthor=False).user_cache_dir
    choices = (source / "__pycache__", Path(home, os.path.relpath(source, ROOT)))
    return next(filter(_is_writable, choices), None)


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


def folders(source: Path) -> list[Path]:
    """Where to look. Files are written to the last, if that is possible.

    The owner of a shared install may have compiled beside the source, for all its users.
    """
    beside = None if config.CACHE_DIR else source / "__pycache__"
    return list(dict.fromkeys(filter(None, (beside, _folder(source)))))


def _read(name: str, source: Path) -> Any:
    for folder in folders(source):
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads((folder / name).read_bytes())
    return None


def _write(path: Path, content: object) -> None:
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    with contextlib.suppress(OSError):  # The kernel works all the same.
        try:
            with open(draft, "wb") as file:
                pickle.dump(content, file)
                file.flush()
                os.fsync(file.fileno())  # Or a power cut could leave it named but not filled.
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _turn(path: Path) -> Iterator[None]:
    """Wait while another process makes this file. Without locks both make it, which is only slow.

    A caller's lock is taken before its callees', and calls have no cycles, so waits have none.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                lock = path.with_name(f"{path.name}.lock")
                fcntl.flock(stack.enter_context(open(lock, "ab")), fcntl.LOCK_EX)
                stack.callback(_remove, lock)
        yield


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def kept(name: str, source: Path, make: Callable[[], _Made]) -> _Made:
    """What the file of that name holds. If there is none, it is made and stored."""
    found: _Made | None = _read(name, source)
    if found is not None:
        return found
    if (folder := _folder(source)) is None:
        return make()
    with _turn(folder / name):
        if (found := _read(name, source)) is None:
            _write(folder / name, found := make())
    return found
