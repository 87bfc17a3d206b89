"""A study of the scenarios and weeks in EMPS's input."""

import json

import h5py
import numpy as np
import pandas as pd
from deployment import command, saved
from emps_files import hdf5
from markets import buy, link, market, sell

SCENARIOS = """
[[scenarios]]
name = "fb"
[scenarios.emps]
file = "ptdf_constraints.h5"
first_day = 2026-06-15
area_names = ["a", "b"]
write_results = true
"""


def test_scenarios_weeks_the_switch_to_ntcs_and_emps_s_own_results(tmp_path):
    """A sells at 10 and B at 50, so each MW that reaches B gains 40. CNE 2 allows twice its margin."""
    ram = np.full((2, 2, 3, 168), 900.0)
    ram[1, :, :, 24] = [[10, 20, 1], [30, 400, 1]]  # Tuesday's first hour, by scenario and week
    ptdf = np.stack([np.full_like(ram, 0.5), np.zeros_like(ram)], axis=1)
    areas = {"EMPS_Area": [1, 2], "PTDF_Area": [1, 2], "No. weeks FBMC": 2}
    datasets = {"Active": np.ones_like(ram), "ram": ram, "ptdfmatrix": ptdf, **areas}
    (tmp_path / "ptdf_constraints.h5").write_bytes(hdf5(datasets, reverse=True))
    (tmp_path / "scenarios.toml").write_text(SCENARIOS + 'axes = "reversed"')
    orders = {"A": [sell("s", 900, 10)], "B": [sell("s", 900, 50), buy("b", 100, 50.5)], "C": []}
    links = [link("A", "B", 5), link("B", "C", 0)]
    days = [
        saved(tmp_path, market(orders, links, delivery_day=f"2026-06-{n}"), f"{n}.json") for n in (16, 23, 30)
    ]
    out = tmp_path / "out"
    code, printed = command(
        "study", *days, "--scenarios", tmp_path / "scenarios.toml", "--workers", 1, "--out", out
    )
    assert code == 0, printed
    assert "9 of 9 runs" in printed
    assert "replace the links 'AB'" in printed
    scenarios = json.loads((out / "summary.json").read_text())["scenarios"]
    sent = {
        name: [round((run["welfare"] - 50) / 40) for run in own["cases"].values()]
        for name, own in scenarios.items()
    }
    assert sent == {"base": [5, 5, 5], "fb/1": [20, 40, 5], "fb/2": [60, 100, 5]}

    with h5py.File(out / "emps/fb/FBMC.h5") as file:
        flows, duals = (file[name][()].T for name in ("flow_values", "dual_values"))
    assert flows.shape == (2, 2, 2, 168)
    np.testing.assert_allclose(flows[:, :, :, 24], [[[10, 20], [30, 50]]] * 2, atol=1e-6)
    np.testing.assert_allclose(duals[:, :, :, 24], [[[0, 0], [0, 0]], [[80, 80], [80, 0]]], atol=1e-6)
    assert np.isnan(np.delete(duals, 24, axis=3)).all()
    assert (out / "emps/fb/FBMCStats.dat").read_text().split() == ["2", "2", "120.000000", "3"]

    # No order sets C's price, so neither it nor the worth of its link is stated.
    zones = pd.read_parquet(out / "zones")
    assert list(zones.price.isna()) == list(zones.zone == "C")
    assert [row["id"] for row in scenarios["base"]["bottlenecks"]] == ["AB forward"]
