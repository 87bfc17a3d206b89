"""The month's benchmark, over the three days around a clock change."""

import pytest

from benchmarks.month.__main__ import main


@pytest.mark.slow
def test_three_days_run_and_settle_without_an_operator(capsys):
    assert main(["--days", "3"]) == 0
    assert "met: 3 of 3 days are published and settled" in capsys.readouterr().out
