"""Whole days by the clock, while the parties' messages are dropped, repeated, delayed and reordered."""

import pytest

from benchmarks.faults.whole_day import simulate


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 162])  # The last loses the prices that a future needs.
def test_nothing_stays_stuck_and_all_parties_end_alike(seed):
    faults, events = simulate(seed)
    assert faults == []
    assert all(
        events[f"simulated {event}"]
        for event in (
            "messages delayed past its timeout",
            "trades",
            "zones balanced together",
            "zones balanced alone",
        )
    )
