"""`fmc` in a process of its own, forked from one that has imported the services, which saves seconds."""

import multiprocessing
import os
import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from multiprocessing import forkserver
from pathlib import Path
from unittest import mock

from fmc._cli import main
from fmc._local.processes import THREAD_POOLS

# macOS has fork, but its system libraries do not survive one.
CAN_FORK = sys.platform == "linux"


@cache
def _context():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["forks", "preloaded"])
    path = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))
    with mock.patch.dict(os.environ, dict.fromkeys(THREAD_POOLS, "1"), PYTHONPATH=path):
        forkserver.ensure_running()
    return context


def _run(arguments, environment, directory):
    assert "preloaded" in sys.modules, "the fork server passes over a failed import in silence"
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(directory)
    sys.argv = ["fmc", *arguments]
    sys.exit(main())


class Fork:
    """The part of `subprocess.Popen` that tests use."""

    def __init__(self, process):
        self._process, self.pid, self.terminate = process, process.pid, process.terminate

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("fmc", timeout)
        return self.returncode


@contextmanager
def forked(arguments, environment=None, cwd="."):
    given = list(map(str, arguments)), os.environ | (environment or {}), Path(cwd).absolute()
    process = _context().Process(target=_run, args=given)
    process.start()
    try:
        yield Fork(process)
    finally:
        process.terminate()
        process.join()
