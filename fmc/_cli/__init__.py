"""The `fmc` command, which parses arguments, runs one command and turns its end into an exit code. Read this
file for the list of commands, `interruptions` for Ctrl-C, and `arguments` and `published` for what commands
share; then the module named after a command, with its `configure(parser)` and `run(arguments)`, which loads
only when that command is asked for; and last `progress` and `summary`, for what a terminal shows."""

import argparse
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from keyword import iskeyword
from typing import Any

from fmc._cli.interruptions import Interruptions
from fmc._errors import AuctionFailed, UsageError

COMMANDS = {
    "demo": "run a whole day on the bundled example",
    "clear": "clear a case through separate services",
    "verify": "check a result against rules 1 to 5",
    "up": "start and load a case's services, and keep them up",
    "serve": "run one service",
    "token": "issue, list and revoke a service's tokens",
    "backup": "copy a service's database while it runs",
    "restore": "put a backup back, and catch up from the audit log",
    "check": "check that all parties hold the same outcome",
    "prune": "remove a service's old audit files",
    "replay": "compute a published result again from the coordinator's log",
    "capacity": "work out the domain of a grid model",
    "domain": "work out how far a case's domain reaches",
    "remaining": "write what a result leaves of a case's network",
    "intraday": "replay continuous orders within a case's network",
    "opf": "work out a grid's cheapest dispatch and its nodal prices",
    "redispatch": "work out the cheapest change that leaves no overload",
    "balance": "activate balancing bids, and settle imbalances",
    "import": "make a case from JAO's, ENTSO-E's or your own files",
    "export": "write a result as CSV, XLSX or IEC 62325 XML",
    "rights": "auction transmission rights to a case's price-difference bids",
    "settle": "settle a result: participants, exchanges and TSOs",
    "itc": "work out the compensation between TSOs for transit",
    "report": "write a result as one web page",
    "study": "clear many days under several scenarios",
}


class _Command(argparse.ArgumentParser):
    """Learns its arguments when it is the one that was asked for."""

    module: str | None = None

    def parse_known_args(self, *arguments: Any, **options: Any) -> Any:
        if self.module:
            module, self.module = import_module(self.module), None
            self.description = module.__doc__
            module.configure(self)
            self.set_defaults(run=module.run)
        return super().parse_known_args(*arguments, **options)


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"fmc {version('flowcouple')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fmc", description="Flow-based day-ahead market coupling.")
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=_Command
    )
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, allow_abbrev=False)
        command.module = f"fmc._cli.{name}{'_' * iskeyword(name)}"
    return parser


def _exit_code(error: Exception) -> int | None:
    """None for a defect of the program, which keeps its traceback."""
    from fmc_lib.connection import ServiceError
    from fmc_schemas import InvalidInput

    if isinstance(error, AuctionFailed | ServiceError):
        return 1
    if isinstance(error, UsageError | InvalidInput | OSError):
        return 2
    from fmc_lib.dispatch import NoDispatch
    from fmc_lib.solver import SolverFailed

    return 1 if isinstance(error, NoDispatch | SolverFailed) else None


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv` this is the whole process, and answers for its signals to the very end."""
    interruptions = Interruptions()
    try:
        code = _run_until_interrupted(argv, interruptions)
    finally:
        if argv is not None:
            interruptions.hand_back()
    if any(thread.name == "fmc-run" for thread in threading.enumerate()):
        # An interrupted run is still inside the solver, which aborts if Python shuts down under it.
        sys.stderr.flush()
        os._exit(code)
    if argv is None:
        interruptions.keep_exit_code(code)
    return code


def _run_until_interrupted(argv: Sequence[str] | None, interruptions: Interruptions) -> int:
    try:
        try:
            interruptions.listen()
            return _run(_parser().parse_args(argv), interruptions)
        finally:
            interruptions.unwinds = False
    except BaseException as error:
        if not (interruptions.received or isinstance(error, KeyboardInterrupt)):
            raise
    print("fmc: interrupted", file=sys.stderr)
    return 128 + (interruptions.received or signal.SIGINT)


def _run(arguments: argparse.Namespace, interruptions: Interruptions) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = int(arguments.run(arguments))
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if interruptions.received or (failure := _exit_code(error)) is None:
            raise
        cause = str(error)
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        print(f"fmc: {cause}", file=sys.stderr)
        return failure
    return code
