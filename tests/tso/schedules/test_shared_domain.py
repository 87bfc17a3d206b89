"""Borders, tariffs and limits among several TSOs."""

import pytest
from limited import borders
from markets import link, region

from fmc_schemas import InvalidInput, Network
from fmc_schemas.shared_domain import intersection, rows_of

RAMP = {"id": "ramp", "links": {"AD": 1}, "ramp_up": 50}


def network(pairs=("AB", "BC"), limits=(RAMP,), **cable):
    grid = region("ABC", borders=borders(*pairs))
    return Network(regions=[grid], links=[link("A", "D", 100, **{"tariff": 2} | cable)], limits=limits)


def test_a_tso_that_states_none_of_them_defers_to_those_that_do():
    whole, silent = network(), network((), (), tariff=0)
    assert intersection({"a": silent, "b": rows_of(whole, "b")}) == whole
    assert intersection({"b": whole, "a": silent}) == whole


def test_the_same_in_other_words_agrees_and_each_may_add_limits():
    other = network(("CB", "BA"), [RAMP | {"ramp_up": [50, 50]}, RAMP | {"id": "own"}], tariff=[2, 2])
    assert [limit.id for limit in intersection({"a": network(), "b": other}).limits] == ["ramp", "own"]


@pytest.mark.parametrize(
    ("other", "named"),
    [
        (network(("AB", "AC")), "b and a disagree on the borders of region 'grid'"),
        (network(tariff=[2, 3]), "b and a disagree on the tariff of link 'AD'"),
        (network(limits=[RAMP | {"initial": 0}]), "b and a disagree on limit 'ramp'"),
        (network(capacity_forward=[0, -101], capacity_backward=200), "link 'AD' in period 2"),
    ],
)
def test_a_disagreement_is_refused_by_name(other, named):
    with pytest.raises(InvalidInput, match=named):
        intersection({"a": network(), "b": other})
