"""A clean process that imports the services once, and forks one for each line that the launcher sends.

Forking the launcher itself would copy its case, its threads and its locks. When the launcher ends, in
whatever way, standard input closes and the zygote stops the services; each also watches the zygote.
"""

import gc
import json
import logging
import multiprocessing
import os
import shutil
import socket
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from multiprocessing.process import BaseProcess
from typing import Any

_GRACE_SECONDS = 3.0
# What a service would otherwise import for itself on first use.
_USED_LATER = (
    "anyio._backends._asyncio",
    "httpcore",
    "numpy.ma",
    "sqlalchemy.dialects.sqlite",
    "sqlite3",
    "uvicorn.lifespan.off",
    "uvicorn.loops.auto",
    "uvicorn.loops.uvloop",
    "uvicorn.protocols.http.httptools_impl",
)


# By key, the sockets of services that are still to start.
_reserved: dict[str, socket.socket] = {}


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _run_service(role: str, values: dict[str, Any], log: str, listener: socket.socket) -> None:
    from fmc._roles import recipe
    from fmc_lib.errors import CannotStart
    from fmc_lib.service import serve, start_logging

    gc.enable()
    for anothers in _reserved.values():
        anothers.close()
    with open(log, "ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    kind = recipe(role)
    settings = kind.settings.model_validate(values)
    start_logging(settings.log_level)
    try:
        app = kind.app(settings)
    except CannotStart as error:
        logging.getLogger(__name__).error("%s", error)
        sys.exit(2)
    serve(app, listener)


def preload(*roles: str) -> None:
    """Imports once what each service of these roles, by default of any, would import for itself."""
    from fmc._roles import recipe

    for role in roles or ("tso", "px", "coordinator"):
        recipe(role)
    for module in ("fmc_lib.service", *_USED_LATER):
        with suppress(ImportError):
            import_module(module)
    gc.freeze()  # Or each child's collector would write to, and so copy, every shared page.


def _start(context: Any, command: dict[str, Any], services: dict[str, BaseProcess]) -> dict[str, Any]:
    from fmc_lib.errors import CannotStart
    from fmc_lib.service import listen

    settings = command["settings"]
    try:
        with _reserved.pop(command["key"], None) or listen("127.0.0.1", settings["port"]) as listener:
            arguments = (command["role"], settings, command["log"], listener)
            process = context.Process(target=_run_service, args=arguments)
            process.start()
            services[command["key"]] = process
            return {"pid": process.pid, "port": listener.getsockname()[1]}
    except (CannotStart, OSError) as error:
        return {"error": str(error)}


def _reserve(key: str, port: int) -> dict[str, Any]:
    from fmc_lib.errors import CannotStart
    from fmc_lib.service import listen

    try:
        _reserved[key] = listen("127.0.0.1", port)
    except CannotStart as error:
        return {"error": str(error)}
    return {"port": _reserved[key].getsockname()[1]}


def _stop(services: list[BaseProcess], grace: float) -> None:
    for process in services:
        process.terminate()
    deadline = time.monotonic() + grace
    for process in services:
        process.join(max(0.0, deadline - time.monotonic()))
        process.kill()
    for process in services:
        process.join()


def main(disposable_directory: str | None) -> None:
    gc.disable()
    # macOS has fork, but its system libraries do not survive one.
    forks = "fork" in multiprocessing.get_all_start_methods() and sys.platform != "darwin"
    context = multiprocessing.get_context("fork" if forks else "spawn")
    services: dict[str, BaseProcess] = {}
    started: set[str] = set()
    try:
        if forks:
            preload("px")
        for line in sys.stdin:
            command = json.loads(line)
            if command["do"] == "stop":
                break
            if command["do"] == "start":
                # A lone TSO or coordinator imports its own modules, while the exchanges take their orders.
                if forks and command["role"] in started - {"px"}:
                    preload(command["role"])
                started.add(command["role"])
                answer = _start(context, command, services)
            elif command["do"] == "reserve":
                answer = _reserve(command["key"], command["port"])
            else:
                answer = {
                    key: process.exitcode for key, process in services.items() if not process.is_alive()
                }
            print(json.dumps(answer), flush=True)
    finally:
        _stop(list(services.values()), 0.0 if disposable_directory else _GRACE_SECONDS)
        if disposable_directory:
            shutil.rmtree(disposable_directory, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[2] if sys.argv[1:2] == ["--delete"] else None)
    os._exit(0)  # The launcher is waiting, and unloading the libraries would only keep it.
