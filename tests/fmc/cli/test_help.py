"""A command pays only for its own module."""

import subprocess
import sys

import pytest

from fmc._cli import COMMANDS

PROGRAM = """
import atexit, sys
from fmc._cli import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""


@pytest.mark.parametrize("command", [[], ["verify"]])
def test_help_loads_no_other_command_and_no_library(command):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, *command, "--help"], capture_output=True, text=True, check=True
    )
    loaded = {name.removeprefix("fmc._cli.").rstrip("_") for name in done.stderr.split() if "fmc" in name}
    assert loaded & COMMANDS.keys() == set(command)
    assert not {"numpy", "pydantic"} & set(done.stderr.split())
    assert all(name in done.stdout for name in command or COMMANDS)
