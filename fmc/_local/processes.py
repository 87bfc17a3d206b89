"""Services as processes on loopback, started through the zygote."""

import json
import os
import subprocess
import sys
import sysconfig
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fmc._errors import AuctionFailed

_PACKAGES = ("fmc", "fmc_coordinator", "fmc_lib", "fmc_px", "fmc_schemas", "fmc_tso")
THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# By default glibc hands each batch's memory back to the system, and faults it in again for the next.
_KEEP_MEMORY = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}


def _environment() -> dict[str, str]:
    """The zygote must import this very copy of the packages, however the caller found it."""
    specs = [find_spec(package) for package in _PACKAGES]
    roots = {str(Path(spec.origin).parents[1]) for spec in specs if spec and spec.origin}
    path = [*sorted(roots - {sysconfig.get_path("purelib")}), os.environ.get("PYTHONPATH", "")]
    return {
        **_KEEP_MEMORY,
        **os.environ,
        **dict.fromkeys(THREAD_POOLS, "1"),
        "PYTHONPATH": os.pathsep.join(filter(None, path)),
    }


class ProcessHost:
    """Create it early: the zygote imports the services while the caller reads its case."""

    def __init__(self, directory: Path, disposable: bool = False) -> None:
        self.directory = directory
        self.transports: dict[str, Any] = {}
        self._names = {"launcher": "launcher"}
        command = [sys.executable, "-P", "-m", "fmc._local.zygote"]
        with (directory / "launcher.log").open("ab") as log:
            self._zygote = subprocess.Popen(
                [*command, "--delete", str(directory)] if disposable else command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=_environment(),
                start_new_session=True,  # Ctrl-C reaches the launcher alone, which then stops the rest.
            )

    def reserve(self, key: str, port: int) -> str:
        reserved = self._ask({"do": "reserve", "key": key, "port": port})
        if "error" in reserved:
            raise AuctionFailed(f"{key}: {reserved['error']}")
        return f"http://127.0.0.1:{reserved['port']}"

    def start(self, key: str, role: str, settings: Mapping[str, Any]) -> tuple[str, int]:
        self._names[key] = settings["name"]
        log = str(self.directory / f"{key}.log")
        started = self._ask({"do": "start", "key": key, "role": role, "settings": dict(settings), "log": log})
        if "error" in started:
            raise AuctionFailed(f"{settings['name']}: {started['error']}")
        return f"http://127.0.0.1:{started['port']}", started["pid"]

    def dead(self) -> dict[str, int]:
        """The exit code of each service that has ended and has not been started again."""
        return self._ask({"do": "poll"})

    def require_alive(self) -> None:
        for key, code in self.dead().items():
            cause = f"signal {-code}" if code < 0 else f"exit code {code}"
            raise AuctionFailed(f"the service {self._names[key]} ended with {cause}")

    def logged_errors(self) -> list[str]:
        errors = []
        for key, name in self._names.items():
            with suppress(OSError):
                lines = (self.directory / f"{key}.log").read_text(errors="replace").splitlines()
                errors += [f"{name}: {error}" for error in map(_error_in, lines[-1:]) if error]
        return errors

    def close(self) -> None:
        assert self._zygote.stdin
        assert self._zygote.stdout
        if len(self._names) == 1:
            self._zygote.kill()  # It has started nothing, and may still be importing.
        with suppress(OSError), self._zygote.stdin as commands:
            commands.write(b'{"do": "stop"}\n')
        try:
            self._zygote.wait(10)
        except subprocess.TimeoutExpired:
            self._zygote.kill()
            self._zygote.wait()
        self._zygote.stdout.close()

    def _ask(self, command: Mapping[str, Any]) -> dict[str, Any]:
        assert self._zygote.stdin
        assert self._zygote.stdout
        try:
            self._zygote.stdin.write(json.dumps(command).encode() + b"\n")
            self._zygote.stdin.flush()
            return dict(json.loads(self._zygote.stdout.readline()))
        except (OSError, ValueError):
            raise AuctionFailed(
                "\n".join(["the process that starts the services has ended", *self.logged_errors()])
            ) from None


def _error_in(line: str) -> str | None:
    try:
        entry = json.loads(line)
        cause = entry.get("traceback", entry["message"]).splitlines()[-1]
        return str(cause) if entry["level"] == "error" else None
    except (ValueError, KeyError, AttributeError):
        return line
