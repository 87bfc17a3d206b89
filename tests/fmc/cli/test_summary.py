"""What `fmc clear` prints about limits, tariffs and complex orders."""

from deployment import command, saved
from limited import chain, ramped
from markets import complex_order


def printed(directory, case):
    code, text = command("clear", saved(directory, case), "--in-process", "--out", directory / "result.json")
    assert code == 0, text
    return [" ".join(line.split()) for line in text.splitlines()]


def test_a_link_s_shadow_price_is_net_of_limits_and_its_tariff(tmp_path):
    case = chain()
    case["books"]["C"]["complex_orders"] = [complex_order("plant", [(1, 30, 10)], fixed_term=9)]
    lines = printed(tmp_path, case)
    assert {"export level 1 40.00", "AD 1 15.00", "Of which tariffs 500.00 EUR"} <= set(lines)
    assert any(line.startswith("Complex orders 1 of 1 active, 0 paradoxically") for line in lines)


def test_a_link_that_a_ramp_holds_is_not_congested(tmp_path):
    lines = printed(tmp_path, ramped())
    assert "cable ramp 3 75.00" in lines
    assert "Congested links" not in lines
    assert "Stopped because the optimum is proven" in lines
