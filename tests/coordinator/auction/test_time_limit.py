"""The time that a run keeps in hand for a failing exchange, on a clock that the test moves."""

import time
from itertools import product
from types import SimpleNamespace

import pytest

from fmc_coordinator.auction.run import Patience, TimeLimit


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    return clock


def by_default(seconds, first_valid):
    limit = TimeLimit(seconds, 0.0, 2.5, slowest_answer=first_valid / 2, to_first_valid=first_valid)
    return Patience(max(seconds / 2, 2.5), max(seconds / 20, 2.5), 60, lambda _: True, limit)


@pytest.mark.parametrize(
    ("seconds", "first_valid"), [(3, 0.05), (5, 0.1), (10, 0.5), (30, 2), (60, 5), (600, 15)]
)
def test_whenever_an_exchange_fails_the_others_are_cleared_in_time(clock, seconds, first_valid):
    patience, promised = by_default(seconds, first_valid), 1.1 * seconds + 1
    search, ties = patience.limit.deadlines(0.0, disturbed=False)
    assert seconds / 3 < search <= min(seconds, ties - first_valid + 1e-9)
    for step, hangs in product(range(101), (True, False)):
        clock.now, first = ties * step / 100, True
        while first or patience.left > 0:
            clock.now += (patience.timeout(first) if hangs else 0.0) + (0.0 if first else 0.2)
            first = False
        search_again, ties_again = patience.limit.deadlines(clock.now, disturbed=True)
        assert clock.now + 2 * first_valid < promised
        assert clock.now < search_again < ties_again < promised - first_valid / 2


def test_a_long_limit_is_searched_to_its_end():
    assert by_default(600, 5).limit.deadlines(0.0, disturbed=False)[0] == 600


def test_no_search_is_given_up_for_a_remedy_that_would_come_too_late():
    assert by_default(1, 0.05).limit.deadlines(0.0, disturbed=False)[0] == 1
    assert by_default(15, 5).limit.deadlines(0.0, disturbed=False) is None


def test_a_slow_exchange_is_awaited_however_late_it_is(clock):
    patience, clock.now = by_default(0.1, 0.05), 100.0
    assert patience.timeout(first=True) == 2.5
    patience.note_answer(2.0)
    assert patience.timeout(first=True) == 4.0
