"""The borders of a calculated domain, and the limits and tariffs that its rules state."""

from datetime import UTC, datetime

import pytest
from grids import matpower

from fmc_lib.files.grids import load_grid
from fmc_schemas import CapacityRules, InvalidInput
from fmc_tso.capacity import calculate

CABLE = "dc-1-4-1"


@pytest.fixture
def grid(tmp_path):
    """Zones 1 to 4 in a row, and a cable from the first to the last."""
    lines = [(n, n + 1, 0.1, 500) for n in (1, 2, 3)]
    (tmp_path / "grid.m").write_text(matpower([(n, 100, 100) for n in (1, 2, 3, 4)], lines, [(1, 4, 0, 80)]))
    return load_grid(tmp_path / "grid.m", None, None, [])


def network(grid, **rules):
    starts = [datetime(2026, 3, 2, hour, tzinfo=UTC) for hour in (0, 1)]
    return calculate([grid] * 2, starts, CapacityRules(contingencies="none", **rules)).network


def borders(grid, **rules):
    return [border.name for border in network(grid, **rules).regions[0].borders]


def test_only_neighbours_have_a_border(grid):
    assert borders(grid) == ["1>2", f"1>{CABLE} @1", "2>3", "3>4", f"4>{CABLE} @4"]


def test_zones_meet_through_an_x_node(grid):
    nodes = [
        n.model_copy(update={"zone": None, "boundary": True}) if n.zone == "2" else n for n in grid.nodes
    ]
    assert borders(grid.model_copy(update={"nodes": nodes, "dc_links": []})) == ["1>3", "3>4"]


def test_a_zone_that_is_not_coupled_is_crossed_only_where_it_must_be(grid):
    assert borders(grid, region=["1", "3"]) == ["1>3"]
    closing = grid.branches[0].model_copy(update={"id": "ring", "start": 3, "end": 0})
    ring = grid.model_copy(update={"branches": [*grid.branches, closing]})
    assert borders(ring, region=["1", "2", "3"]) == ["1>2", "2>3"]


def test_the_rules_limits_and_tariffs_are_published_net_of_nominations(grid):
    limits = [{"id": "out", "zones": {"1": 1}, "max": 300}, {"id": "ramp", "links": {CABLE: 1}, "ramp_up": 9}]
    nominations = [{"from": "1", "to": "2", "megawatts": [10, 40]}]
    found = network(grid, limits=limits, tariffs={CABLE: [1, 2]}, nominations=nominations)
    assert (found.limits[0].max, found.limits[1].ramp_up, found.links[0].tariff) == ([290, 260], 9, [1, 2])


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"tariffs": {"1-2-1": 1}}, "tariffs: '1-2-1' is not a DC link"),
        ({"tariffs": {CABLE: [1]}}, "each of the 2 periods"),
        ({"limits": [{"id": "out", "zones": {"1": 1}, "max": [1, 2, 3]}]}, r"limits\[0\]: max"),
    ],
)
def test_rules_that_do_not_fit_are_refused(grid, rules, named):
    with pytest.raises(InvalidInput, match=named):
        network(grid, **rules)
