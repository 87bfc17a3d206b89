"""Ctrl-C and SIGTERM: they unwind the work, so that services stop and drafts of files are removed."""

import atexit
import math
import os
import signal
import sys
import threading
import time

_SECONDS_TO_CLEAN_UP = 1.0


class _Interrupted(KeyboardInterrupt):
    """If a plain KeyboardInterrupt leaves the `exec` of a string, as in the making of a dataclass, CPython
    takes it for unhandled even when it is caught, and kills the process with SIGINT as it exits."""


class Interruptions:
    """Remembers the signal, because on its way up the exception may be turned into any other."""

    def __init__(self) -> None:
        self.received: int | None = None
        self.unwinds = True
        self._quiet_until = -math.inf
        self._hook = sys.unraisablehook
        self._previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        if self._previous[signal.SIGINT] == signal.SIG_IGN:  # A job in the background.
            del self._previous[signal.SIGINT]

    def listen(self) -> None:
        sys.unraisablehook = self._repeat_if_lost
        for number in self._previous:
            signal.signal(number, self._interrupt)

    def hand_back(self) -> None:
        sys.unraisablehook = self._hook
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def keep_exit_code(self, code: int) -> None:
        """The work is over, so a signal may only cut short the wait for threads."""
        for number in self._previous:
            signal.signal(number, lambda *_: os._exit(code))
            # Python drops its handlers before it unloads the modules, but leaves "ignore" in place.
            atexit.register(signal.signal, number, signal.SIG_IGN)

    def _interrupt(self, number: int, _: object) -> None:
        if self.unwinds and time.monotonic() >= self._quiet_until:
            self.received, self._quiet_until = number, time.monotonic() + _SECONDS_TO_CLEAN_UP
            raise _Interrupted

    def _repeat_if_lost(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python discards what a finaliser or a callback raises. The repeat waits until that has ended."""
        if self.received and isinstance(lost.exc_value, _Interrupted):
            self._quiet_until = -math.inf
            threading.Timer(0.05, self._repeat, [self.received]).start()
        else:
            self._hook(lost)

    def _repeat(self, number: int) -> None:
        if self.unwinds:
            os.kill(os.getpid(), number)
