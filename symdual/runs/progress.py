"""A progress bar on standard error."""

from __future__ import annotations

import sys
import time
from typing import Any

_DELAY = 2.0


class Bar:
    """If `wanted` is None, it appears on a terminal after a while."""

    def __init__(self, wanted: bool | None, title: str, unit: str) -> None:
        self._wanted, self._title, self._unit, self._due = wanted, title, unit, time.monotonic() + _DELAY
        self._bar: Any = None

    def show(self, done: int, total: int | None, note: str = "") -> None:
        if self._bar is None:
            is_due = time.monotonic() > self._due and sys.stderr is not None and sys.stderr.isatty()
            if not (is_due if self._wanted is None else self._wanted):
                return
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self._title, total=total, initial=done, unit=self._unit, unit_scale=not note, miniters=0
            )
        self._bar.total = total
        self._bar.set_postfix_str(note, refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
