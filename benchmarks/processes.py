"""Runs a command, and measures it together with every process that it starts."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


class CommandFailed(Exception):
    pass


@dataclass
class Memory:
    """Peaks in bytes. PSS counts a shared page once; summed RSS counts it in every process that maps it."""

    pss: int = 0
    rss: int = 0


@dataclass(frozen=True)
class Finished:
    seconds: float
    output: str
    memory: Memory


def run(command: Sequence[object], sample_every: float = 0.0, variables: Mapping[str, str] = {}) -> Finished:
    """Sampling memory costs processor time, so it is off unless an interval is given."""
    words, memory, ended = [str(word) for word in command], Memory(), threading.Event()
    began = time.perf_counter()
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env={**os.environ, **variables}
    ) as process:
        if sample_every:
            threading.Thread(target=_sample, args=(process.pid, sample_every, memory, ended)).start()
        try:
            output, errors = process.communicate()
        finally:
            ended.set()
    if process.returncode:
        raise CommandFailed(
            f"{' '.join(words)} exited with {process.returncode}:\n{(output + errors)[-2000:]}"
        )
    return Finished(time.perf_counter() - began, output, memory)


def _sample(pid: int, interval: float, peak: Memory, ended: threading.Event) -> None:
    while not ended.wait(interval):
        pss = rss = 0
        with suppress(psutil.Error):
            root = psutil.Process(pid)
            for process in (root, *root.children(recursive=True)):
                with suppress(psutil.Error):
                    usage = process.memory_full_info()
                    pss, rss = pss + getattr(usage, "pss", 0), rss + usage.rss  # only Linux has PSS
        peak.pss, peak.rss = max(peak.pss, pss), max(peak.rss, rss)


PYPSA_ENVIRONMENT = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "flowcouple", "pypsa")


def pypsa_python(environment: Path) -> Path:
    """Installs PyPSA there on first use."""
    python = environment / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not environment.exists():
        run([sys.executable, "-m", "venv", environment])
    if subprocess.run([python, "-c", "import pypsa"], capture_output=True).returncode:
        run([python, "-m", "pip", "install", "pypsa>=1.0,<2"])
    return python
