"""Ctrl-C and SIGTERM at each awkward moment. The signal is sent from that very place, so nothing is timed."""

import signal
import subprocess
import sys

import pytest

# `python -m fmc verify`, with the command's work replaced. Only `-m` shows CPython's own exit by SIGINT.
PROGRAM = """
import atexit, os, runpy, signal, sys, threading, time
import fmc._cli.verify as command

signal.signal(signal.SIGINT, signal.default_int_handler)  # A run in the background inherits "ignore".

def press(*_):
    signal.raise_signal({number})

class Dropped:
    __del__ = press

class Named:
    __set_name__ = press

class DroppedLast:
    def __del__(self, kill=os.kill, pid=os.getpid()):
        kill(pid, {number})

def in_a_string(_):
    exec("press()")  # As dataclasses and named tuples are made, during an import.

def in_a_class_body(_):
    type("Made", (), dict(field=Named()))

def in_a_finaliser(_):
    Dropped()
    time.sleep(20)
    return 0

def as_an_import_error(_):
    try:
        press()
    except BaseException:
        raise ImportError("initialization failed") from None  # As compiled modules do.

def twice(_):
    try:
        press()
    finally:
        press()
        print("cleaned up")

def while_parsing(_):
    return 0

def while_threads_are_joined(_):
    threading.Thread(target=press_once_awaited).start()
    return 0

def press_once_awaited():
    threading.main_thread().join()
    signal.pthread_kill(threading.main_thread().ident, {number})
    time.sleep(20)

def in_an_exit_handler(_):
    atexit.register(press)
    return 0

def while_modules_are_unloaded(_):
    command.kept = DroppedLast()
    return 0

command.run = {moment}
if command.run is while_parsing:
    command.configure = press
sys.argv[1:] = ["verify", "case.json", "result.json"]
runpy.run_module("fmc", run_name="__main__")
"""
DURING = ["while_parsing", "in_a_string", "in_a_class_body", "in_a_finaliser", "as_an_import_error", "twice"]
AFTER = ["while_threads_are_joined", "in_an_exit_handler", "while_modules_are_unloaded"]


@pytest.mark.parametrize(
    ("moment", "number"),
    [
        *((moment, signal.SIGINT) for moment in DURING + AFTER),
        *((moment, signal.SIGTERM) for moment in ("twice", AFTER[-1])),
    ],
)
def test_a_signal_ends_the_work_cleanly_and_does_not_spoil_work_that_is_done(moment, number, tmp_path):
    (tmp_path / "pressed.py").write_text(PROGRAM.format(moment=moment, number=int(number)))
    done = subprocess.run(
        [sys.executable, "-m", "pressed"], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    expected = (128 + number, "fmc: interrupted\n") if moment in DURING else (0, "")
    assert (done.returncode, done.stderr) == expected
    assert done.stdout == ("cleaned up\n" if moment == "twice" else "")
