"""Runs jobs on Dask, a few at a time, so that memory does not grow with their number."""

import logging
import os
import queue
import subprocess
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import distributed
import psutil
from dask import config
from dask.system import CPU_COUNT

from fmc._errors import AuctionFailed, UsageError
from fmc._study.job import Done, Job, failure, run

_SECONDS_TO_CONNECT = 10
# A case is many objects and no garbage, and Dask's profiler would interrupt a run a hundred times a second.
_WORKER_PRELOAD = "import gc\ngc.set_threshold(200_000, 20, 100)"
_WORKER_SETTINGS = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}


def cores() -> int:
    return int(CPU_COUNT)


@contextmanager
def connected(scheduler: str | None, workers: int) -> Iterator[tuple[Any, Callable[[], None]]]:
    """A client, and a check that there is still a point in waiting for it."""
    dask: Any = distributed
    with ExitStack() as held:
        # Dask would keep its last thousand messages, and each of them holds a case.
        held.enter_context(config.set({"distributed.admin.low-level-log-length": 0}))
        processes: list[subprocess.Popen[bytes]] = []
        if scheduler is None:
            own = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
            cluster = dask.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **own)
            scheduler = held.enter_context(cluster).scheduler_address
            processes.append(held.enter_context(_local_workers(scheduler, workers)))
        try:
            client = held.enter_context(
                dask.Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            )
        except (OSError, ValueError) as error:
            raise UsageError(f"no Dask scheduler answers at {scheduler}: {error}") from None

        def require_alive() -> None:
            if client.status != "running" or any(process.poll() is not None for process in processes):
                raise AuctionFailed("the Dask cluster is gone; run the study again to resume it")

        yield client, require_alive


@contextmanager
def _local_workers(scheduler: str, count: int) -> Iterator["subprocess.Popen[bytes]"]:
    """Dask's own way would run the caller's script again in each. They end with their scheduler."""
    with tempfile.TemporaryDirectory(prefix="fmc-", ignore_cleanup_errors=True) as scratch:
        command = [
            sys.executable,
            "-P",
            "-m",
            "distributed.cli.dask_worker",
            scheduler,
            "--host",
            "127.0.0.1",
        ]
        command += (
            f"--nworkers {count} --nthreads 1 --no-dashboard --memory-limit 0 --death-timeout 30".split()
        )
        with subprocess.Popen(
            [*command, "--local-directory", scratch, "--preload", _WORKER_PRELOAD],
            env=os.environ | _WORKER_SETTINGS | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as process:
            try:
                yield process
            finally:
                _stop(process)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """A worker that is inside the solver would not hear a request."""
    with suppress(psutil.Error):
        leader = psutil.Process(process.pid)
        for member in (leader, *leader.children(recursive=True)):
            with suppress(psutil.Error):
                member.kill()


def run_all(
    client: Any,
    require_alive: Callable[[], None],
    jobs: Iterator[Job],
    keep: Callable[[str, str, Done], None],
) -> None:
    """Dask runs a job again if its worker dies, and gives up on one that has cost several."""
    ended = queue.SimpleQueue[Any]()
    running: dict[Any, tuple[str, str]] = {}
    while True:
        while len(running) < 2 * max(sum(client.nthreads().values()), 1) and (job := next(jobs, None)):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = client.submit(run, job, key=f"fmc-run-{uuid.uuid4().hex}")
            running[future] = job.scenario.name, job.stem
            future.add_done_callback(ended.put)
        if not running:
            return
        require_alive()
        try:
            future = ended.get(timeout=2)
        except queue.Empty:
            continue
        keep(*running.pop(future), _outcome(future))
        future.release()


def _outcome(future: Any) -> Done:
    try:
        done: Done = future.result()
    except CancelledError:
        raise AuctionFailed(
            "the Dask scheduler has dropped a run; run the study again to resume it"
        ) from None
    except Exception as error:
        return failure(f"its worker broke down: {type(error).__name__}: {error}")
    return done
