"""Machine code on disk. Whatever is wrong with an entry or its folder, it only counts as missing."""

from __future__ import annotations

import hashlib
import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_MARK = b"symdual machine code 1\n"
_NO_WAIT = getattr(os, "O_NONBLOCK", 0)
_TRIES, _PAUSE = 400, 0.05
_MOST_ENTRIES = 400
"""Those of some ten versions or processors. Beyond that the oldest go."""


def folder() -> Path:
    """Each user has their own, even under one home, as with sudo."""
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    standard = os.environ.get("XDG_CACHE_HOME", "")
    parent = os.environ.get("NUMBA_CACHE_DIR") or (standard if os.path.isabs(standard) else usual)
    return Path(parent, f"symdual-{os.geteuid()}" if os.name == "posix" else "symdual").expanduser()


def sealed(key: str, code: bytes) -> bytes:
    """The digest covers the key, so that no entry passes under another's name."""
    return _MARK + hashlib.sha256(key.encode() + code).digest() + code


def unsealed(key: str, data: bytes) -> bytes | None:
    """The code, if it is whole. What comes before the mark is ignored, as a child process may print anything."""
    code = data.partition(_MARK)[2][hashlib.sha256().digest_size :]
    return code if data.endswith(sealed(key, code)) else None


def read(key: str) -> bytes | None:
    with suppress(OSError, RuntimeError):
        if _is_private((place := folder()).stat()):
            # Opening a pipe would wait for a writer.
            with open(place / key, "rb", opener=lambda *how: os.open(how[0], how[1] | _NO_WAIT)) as file:
                if _is_private(status := os.fstat(file.fileno())) and stat.S_ISREG(status.st_mode):
                    return unsealed(key, file.read())
    return None


def write(key: str, code: bytes) -> None:
    import tempfile

    with suppress(OSError, RuntimeError):
        descriptor, draft = tempfile.mkstemp(dir=(place := _own_folder()))
        try:
            with open(descriptor, "wb") as file:
                file.write(sealed(key, code))
            os.replace(draft, place / key)
        finally:
            _remove(draft)
        for old in sorted(place.iterdir(), key=os.path.getmtime)[:-_MOST_ENTRIES]:
            _remove(old)


@contextmanager
def turn_to_make(key: str) -> Iterator[None]:
    """Waits a while for another process that is making the entry, lest many short runs each start a compiler."""
    with ExitStack() as held:
        with suppress(ImportError, OSError, RuntimeError):
            import fcntl

            path = _own_folder() / f"{key}.lock"
            held.callback(os.close, descriptor := os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
            held.callback(_remove, path)
            for _ in range(_TRIES):
                with suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_PAUSE)
        yield


def _own_folder() -> Path:
    (place := folder()).mkdir(0o700, parents=True, exist_ok=True)
    if not _is_private(place.stat()):
        raise PermissionError(f"Another user can write in {place}.")
    return place


def _remove(path: str | Path) -> None:
    with suppress(OSError):
        os.unlink(path)


def _is_private(status: os.stat_result) -> bool:
    """Windows has no such bits. There the access list of the user's profile keeps others out."""
    return os.name != "posix" or (status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH))
