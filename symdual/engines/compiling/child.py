"""Compiles a kernel in a child process, which fills the cache and also hands the code back.

A compilation takes seconds and cannot be interrupted. A thread would not do: it shares the GIL with the interpreted
kernel, and its work is lost when a short run ends.
"""

from __future__ import annotations

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from symdual.engines.compiling import cache
from symdual.engines.compiling.signatures import Signature, cache_key

_PROGRAM = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {__name__} as m; m._serve()"
_COMPLAINT = b"symdual cannot compile: "


def compiled_here(function: Callable[..., Any], signature: Signature, key: str) -> bytes:
    from symdual.engines.compiling.translation import object_code

    cache.write(key, code := object_code(function, signature))
    return code


class Child:
    def __init__(self, function: Callable[..., Any], signature: Signature, key: str) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise RuntimeError("sys.executable names no Python to compile in. SYMDUAL_JIT=always compiles in this one.")
        order = pickle.dumps(sys.path) + pickle.dumps((function, signature, key))
        self._key, self._output, self.parent = key, b"", os.getpid()
        # A Ctrl-C that stops one run should not cost later runs their machine code.
        apart: Any = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        self._process = subprocess.Popen(
            [sys.executable, "-P", *["-O"] * sys.flags.optimize, "-c", _PROGRAM],
            bufsize=0,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # Idle threads would spin.
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **apart,
        )
        pipe, self._process.stdin = self._process.stdin, None
        assert pipe is not None
        with pipe, open(pipe.fileno(), "wb", closefd=False) as buffered:
            buffered.write(order)
        self._reader = threading.Thread(target=self._read, name="symdual-compiling", daemon=True)
        self._reader.start()

    def code(self, wait: float = 0) -> bytes | None:
        """None if it is still at work after so many seconds."""
        self._reader.join(wait)
        if self._reader.is_alive():
            return None
        if (code := cache.unsealed(self._key, self._output)) is None:
            complaint = self._output.partition(_COMPLAINT)[2].decode(errors="replace")
            raise RuntimeError(complaint or f"the process that compiles ended with status {self._process.returncode}.")
        return code

    def _read(self) -> None:
        self._output = self._process.communicate()[0]


def _serve() -> None:
    gc.disable()  # It would take a seventh of the time.
    try:
        function, signature, key = pickle.load(sys.stdin.buffer)
        if cache_key(function, signature) != key:
            raise RuntimeError("its source or its tools have changed since this program began. Start it again.")
        with cache.turn_to_make(key):
            answer = cache.sealed(key, cache.read(key) or compiled_here(function, signature, key))
    except Exception as error:
        answer = _COMPLAINT + ascii(error)[:500].encode()
    sys.stdout.flush()
    with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
        stream.write(answer)
    os._exit(0)  # The parent waits for the end, and a tidy one takes a fifth of a second.
