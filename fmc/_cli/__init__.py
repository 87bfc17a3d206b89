"""The `fmc` command. Each subcommand is a module with `configure(parser)` and `run(arguments)`."""

import argparse
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from keyword import iskeyword

from fmc._errors import AuctionFailed, UsageError

COMMANDS = {
    "demo": "run a whole day on the bundled example",
    "clear": "clear a case through separate services",
    "verify": "check a result against rules 1 to 5",
    "up": "start and load a case's services, and keep them up",
    "serve": "run one service",
    "token": "issue, list and revoke a service's tokens",
    "replay": "compute a published result again from the coordinator's log",
    "capacity": "work out the domain of a grid model",
    "domain": "work out how far a case's domain reaches",
    "import": "make a case from JAO's, ENTSO-E's or your own files",
    "export": "write a result as CSV, XLSX or IEC 62325 XML",
    "rights": "auction transmission rights to a case's price-difference bids",
    "settle": "settle a result: participants, exchanges and TSOs",
    "itc": "work out the compensation between TSOs for transit",
    "report": "write a result as one web page",
    "study": "clear many days under several scenarios",
}


class _Terminated(KeyboardInterrupt):
    """Unwinds like Ctrl-C, so that services stop and drafts of files are removed."""


def _terminate(*_: object) -> None:
    raise _Terminated


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"fmc {version('flowcouple')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fmc", description="Flow-based day-ahead market coupling.")
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        module = import_module(f"fmc._cli.{name}{'_' * iskeyword(name)}")
        command = commands.add_parser(name, help=purpose, description=module.__doc__, allow_abbrev=False)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def _exit_code(error: Exception) -> int | None:
    """None for a defect of the program, which keeps its traceback."""
    from fmc_lib.connection import ServiceError
    from fmc_schemas import InvalidInput

    if isinstance(error, AuctionFailed | ServiceError):
        return 1
    return 2 if isinstance(error, UsageError | InvalidInput | OSError) else None


def main(argv: Sequence[str] | None = None) -> int:
    code = _run(_parser().parse_args(argv))
    if any(thread.name == "fmc-run" for thread in threading.enumerate()):
        # An interrupted run is still inside the solver, which aborts if Python shuts down under it.
        sys.stderr.flush()
        os._exit(code)
    return code


def _run(arguments: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        code = int(arguments.run(arguments))
        sys.stdout.flush()
    except KeyboardInterrupt as interruption:
        print("fmc: interrupted", file=sys.stderr)
        return 128 + (signal.SIGTERM if isinstance(interruption, _Terminated) else signal.SIGINT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if (failure := _exit_code(error)) is None:
            raise
        cause = str(error)
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        print(f"fmc: {cause}", file=sys.stderr)
        return failure
    finally:
        signal.signal(signal.SIGTERM, previous)
    return code
