"""HiGHS fixes a thread's number of workers at its first solve, which may have been the user's own."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest
from markets import ROOT

import fmc
from fmc_lib.clearing import clear_directly, zone_books
from fmc_lib.solver import SolverFailed

CASE = ROOT / "tests" / "cases" / "block-off-midpoint.json"


def clear():
    case = fmc.read_case(CASE)
    result = clear_directly(case, case.network, case.price_difference_bids, zone_books(case), 60)
    assert fmc.verify(case, result) == []
    return result


@pytest.mark.parametrize("options", [{}, {"threads": 2}], ids=["default options", "two threads"])
def test_a_thread_that_has_run_its_own_model_gets_the_right_price(options):
    def own_model_first():
        highs = highspy.Highs()
        for option, value in ({"output_flag": False} | options).items():
            highs.setOptionValue(option, value)
        highs.maximize(highs.addVariable(0, 3))
        assert highs.getObjectiveValue() == 3
        return clear()

    with ThreadPoolExecutor(1) as fresh:
        result = fresh.submit(own_model_first).result()
    assert (result.prices["A"], result.status) == (pytest.approx([50]), "converged")


def test_a_failed_tie_step_does_not_end_as_converged(monkeypatch, caplog):
    def fail(*_):
        raise SolverFailed("no answer today")

    monkeypatch.setattr("fmc_lib.clearing.trade.OpenPrices.nearest_to_middle", fail)
    assert clear().status == "iteration_limit"
    assert "no answer today" in caplog.text
