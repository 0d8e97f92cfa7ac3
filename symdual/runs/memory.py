"""How much memory a run may take."""

from __future__ import annotations

import contextlib
import math
import os
from pathlib import Path

from symdual.errors import InputError

MEMORY_SETTING = "SYMDUAL_DIAGRAM_GIB"
_USUAL_CAP = 3 << 30


def available_memory() -> float:
    """Bytes that the system, and the container if any, can still give."""
    import psutil

    amounts = [math.inf]
    with contextlib.suppress(OSError):  # A sandbox may hide /proc.
        amounts.append(psutil.virtual_memory().available)
    with contextlib.suppress(OSError, ValueError):
        amounts.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(amounts)


def summary_memory() -> int:
    """The bytes that a diagram or a table may take."""
    if not (text := os.environ.get(MEMORY_SETTING)):
        return int(min(_USUAL_CAP, 0.75 * min(available_memory(), _free_address_space())))
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 2**30:
            return int(float(text) * 2**30)
    raise InputError(f"{MEMORY_SETTING} is {text!r}. Set it to a positive number of gibibytes.")


def _free_address_space() -> float:
    """What `ulimit -v` leaves. Some must stay free, as the compiler aborts the process if it finds none."""
    import psutil

    with contextlib.suppress(AttributeError, OSError, psutil.Error):  # Only Linux and FreeBSD have the limit.
        process = psutil.Process()
        if (allowed := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            return max(0, allowed - process.memory_info().vms)
    return math.inf
