"""The memory that a run may take follows what the platform reports."""

import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from symdual.runs import memory


def test_a_platform_without_linux_files_or_limits(monkeypatch):
    monkeypatch.delenv(memory.MEMORY_SETTING, raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=4000))
    monkeypatch.delattr(psutil, "RLIMIT_AS", raising=False)
    assert (memory.available_memory(), memory.summary_memory()) == (4000, 3000)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="needs a limit on address space")
def test_a_limit_on_address_space():
    program = (
        "import psutil; from symdual.runs.memory import summary_memory; own = psutil.Process();"
        "own.rlimit(psutil.RLIMIT_AS, [own.memory_info().vms + 10**8] * 2); print(summary_memory())"
    )
    assert 6e7 < int(subprocess.check_output([sys.executable, "-c", program])) <= 7.5e7
