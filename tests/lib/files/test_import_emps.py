"""EMPS's ptdf_constraints.h5, written here as its manual describes it."""

import sys

import numpy as np
import pytest
from emps_files import hdf5

TUESDAY = ("--day", "2026-06-16")
CHOSEN = ("--scenario", 2, "--week", 3, *TUESDAY)


def datasets(scenarios=2, weeks=4, steps=168):
    """Two CNEs and three PTDF areas. Each number spells its own place, counted from 1."""
    cne, scenario, week, step = np.indices((2, scenarios, weeks, steps)) + 1
    ram = cne * 100_000 + scenario * 10_000 + week * 1000 + step
    ptdf = np.stack([area / 10 + ram / 1e7 for area in (1, 2, 3)], axis=1)
    areas = {"EMPS_Area": [1, 2, 4, 5], "PTDF_Area": [2, 1, 2, 3], "AClines": [1, 2]}
    return {"Active": np.ones_like(ram), "ram": ram, "ptdfmatrix": ptdf, **areas}


def rows(case, period):
    [region] = case["network"]["regions"]
    return {row["id"]: row for row in region["constraints"] if row.get("period", period) == period}


@pytest.mark.parametrize("layout", [{}, {"reverse": True}, {"grouped": True}])
def test_a_scenario_s_week_and_day_in_either_order_of_axes(run, layout):
    data = datasets()
    data["Active"][0, 1, 2, 25] = data["Active"][:, 1, 2, 26] = 0
    case = run("domain", hdf5(data, **layout), flags=(*CHOSEN, "--area-names", "NO1,NO2,SE3"))
    assert case, run.printed
    assert (case["periods"], rows(case, 1)["CNE 2"]["ram"], rows(case, 24)["CNE 1"]["ram"]) == (
        24,
        223025,
        123048,
    )
    assert rows(case, 1)["CNE 2"]["ptdf"] == pytest.approx(
        {"NO1": 0.1223025, "NO2": 0.2223025, "SE3": 0.3223025}
    )
    assert list(rows(case, 2)) == ["CNE 2"]
    assert not any(any(row["ptdf"].values()) for row in rows(case, 3).values())
    assert "'NO2' is PTDF area 2: EMPS 1, 4" in run.printed
    assert "left out: 'AClines'" in run.printed


def test_an_emps_area_has_the_factors_of_its_ptdf_area(run):
    case = run("domain", hdf5(datasets()), flags=(*CHOSEN, "--areas", "emps"))
    factors = {zone: round(factor, 1) for zone, factor in rows(case, 1)["CNE 1"]["ptdf"].items()}
    assert factors == {"1": 0.2, "2": 0.1, "4": 0.2, "5": 0.3}


def test_shapes_that_cannot_tell_need_a_flag(run):
    content = hdf5(datasets(3, 3), reverse=True)
    assert run("domain", content, flags=CHOSEN) is None
    assert "--axes reversed" in run.printed
    assert rows(run("domain", content, flags=(*CHOSEN, "--axes", "reversed")), 1)["CNE 1"]["ram"] == 123025


def test_load_periods_that_are_not_hours_need_a_flag(run):
    content = hdf5(datasets(steps=56))
    assert run("domain", content, flags=CHOSEN) is None
    assert "--load-periods" in run.printed
    for stated, steps in (("even", [9, 9, 9, 10]), (",".join("1" * 2 + "5" * 22), [1, 1, 5, 5])):
        case = run("domain", content, flags=(*CHOSEN, "--load-periods", stated))
        assert [rows(case, period)["CNE 1"]["ram"] - 123000 for period in (1, 2, 3, 4)] == steps


def test_the_hour_that_comes_twice_has_its_load_period_twice(run):
    case = run("domain", hdf5(datasets()), flags=(*CHOSEN, "--day", "2026-10-25"))
    assert [rows(case, period)["CNE 1"]["ram"] - 123000 for period in (3, 4, 25)] == [147, 147, 168]


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        ({}, ("--week", 1, *TUESDAY), "--scenario"),
        ({}, CHOSEN[:4], "--day"),
        ({}, (*CHOSEN, "--week", 5), "no week 5"),
        ({}, (*CHOSEN, "--area-names", "A,B"), "3 different names"),
        ({"No. weeks FBMC": [2]}, CHOSEN, "switch to NTCs"),
        ({"ram": datasets()["ram"][:, :1]}, CHOSEN, "shapes"),
        ({"ram": datasets()["ram"] * np.nan}, CHOSEN, "CNE 1, scenario 2, week 3, load period 25: ram"),
        ({"ptdfmatrix": datasets()["ptdfmatrix"] * 100}, CHOSEN, "-1 to 1"),
        ({"Active": datasets()["Active"] * 2}, CHOSEN, "neither 0 nor 1"),
        ({"PTDF_Area": [1, 0, 1, 2]}, CHOSEN, "'PTDF_Area' must"),
        ({"start_week": [14]}, CHOSEN, "'start_week' is not understood, and may carry a time"),
    ],
)
def test_what_is_in_doubt_is_refused(run, change, flags, cause):
    assert run("domain", hdf5(datasets() | change), flags=flags) is None
    assert cause in run.printed


def test_an_unknown_dataset_is_named(run):
    assert run("domain", hdf5(datasets() | {"fmax": [1]}), flags=CHOSEN)
    assert "left out: the dataset or group 'fmax'" in run.printed


def test_a_damaged_file_and_a_missing_extra_are_named(run, monkeypatch):
    content = hdf5(datasets())
    assert run("domain", content[:3000], flags=CHOSEN) is None
    assert "cannot be read as HDF5" in run.printed
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert run("domain", content, flags=CHOSEN) is None
    assert "`emps` extra" in run.printed


def test_a_dc_link_comes_from_another_file(run, tmp_path):
    (tmp_path / "ntc.csv").write_text("from,to,capacity\nNO2,NL,700\nNL,NO2,600\n")
    flags = *CHOSEN, "--area-names", "NO1,NO2,SE3", "--ntc", tmp_path / "ntc.csv"
    case = run("domain", hdf5(datasets()), flags=flags)
    assert case, run.printed
    assert [{link["from"], link["to"]} for link in case["network"]["links"]] == [{"NO2", "NL"}]
    assert rows(case, 1)["CNE 1"]["ram"] == 123025
