"""Reports and the pages of a whole day, in headless Chromium."""

import json
import re
import signal
import subprocess
from itertools import permutations
from pathlib import Path

import psutil
import pytest
from browsing import DASH, MARKUP, behind_a_prefix, downloaded, holds_no_markup, rows, sign_in
from deployment import FMC, call, command, is_gone, running, saved, segment, up
from limited import chain, ramped, random_limited
from markets import ROOT, bid, block, buy, cleared, link, market, region, sell
from playwright.sync_api import expect

import fmc
from fmc_lib.pages import result_data
from fmc_schemas import Case


def reported(page, directory, case, result=None, flags=()):
    (directory / "result.json").write_text((result or cleared(case)).model_dump_json())
    out = directory / "report.html"
    code, printed = command("report", saved(directory, case), directory / "result.json", "--out", out, *flags)
    assert code == 0, printed
    page.goto(out.as_uri())
    return out


def figures(page):
    page.locator("#surplus").wait_for()
    return dict(zip(page.locator("dt").all_inner_texts(), page.locator("dd").all_inner_texts(), strict=True))


def test_a_report_that_can_be_checked_by_hand(page, tmp_path):
    """The worked example of docs/money.md. Alone, only C trades: 400 MW, worth 50 EUR each."""
    out = reported(page, tmp_path, json.loads((ROOT / "examples/money/case.json").read_text()))
    assert not re.search("hydro|town", out.read_text().partition('id="data"')[2].partition("</script>")[0])
    expect(page.get_by_text("The search stopped because the optimum is proven.")).to_be_visible()
    assert rows(page, "zones") == [
        ["A", "10.00", "250.0"],
        ["B", "30.00", "-100.0"],
        ["C", "50.00", "-150.0"],
    ]
    assert [row[:3] for row in rows(page, "flows")] == [["A", "C", "150.0"], ["A", "B", "100.0"]]
    assert rows(page, "spread") == [["line", "40.00", "80.00", "0.5000"], ["Spread", "40.00", DASH, DASH]]
    assert rows(page, "slice") == [["1", "line", "0.0", "80.00"]]
    expected = {
        "Consumer surplus": 27_000,
        "Producer surplus": 0,
        "Congestion income": 8000,
        "Gain over isolated markets": 15_000,
    }
    assert {name: f"{amount:,} EUR" for name, amount in expected.items()}.items() <= figures(page).items()

    # B takes up the balance, so the line is 0.25 A - 0.25 C = 100, and the domain lies above it.
    shaded, line, point = page.locator("#domain .chart").evaluate("chart => chart.data.map(t => [t.x, t.y])")
    assert point == [[250], [-150]]
    assert [x - y for x, y in zip(*line, strict=True)] == pytest.approx([400, 400], abs=1e-3)
    assert max(x - y for x, y in zip(*shaded, strict=True)) == pytest.approx(400, abs=1e-3)


def test_adverse_flows_links_cut_prices_and_islands_are_explained(page, tmp_path):
    """B's exports relieve the line, so it sells at 60 into C's 50. D is short, behind a full link."""
    orders = {
        "A": [sell("s", 900, 10)],
        "B": [sell("s", 50, 20), sell("dear", 900, 70)],
        "C": [sell("s", 900, 50), buy("b", 900, 100)],
        "D": [buy("b", 100, 200)],
        "E": [sell("s", 10, 5), buy("b", 5, 9)],
    }
    row = {"id": "line", "ram": 100, "ptdf": {"A": 0.4, "B": -0.1}}
    reported(page, tmp_path, market(orders, regions=[region("ABC", row)], links=[link("C", "D", 30)]))
    marked = [row for row in rows(page, "flows") if row[3].startswith("!")]
    assert [row[:3] for row in marked] == [["B", "C", "50.0"]]
    assert "relieves line by 0.100 MW" in marked[0][3]
    page.select_option("#spread-from", "A")
    page.select_option("#spread-to", "D")
    assert [row[:2] for row in rows(page, "spread")] == [
        ["Link CD, which is full", "150.00"],
        ["line", "40.00"],
        ["Spread", "190.00"],
    ]
    page.select_option("#spread-to", "E")
    assert rows(page, "spread")[0][:2] == ["No network joins the zones", "-5.00"]

    orders["B"] = orders["B"][:1]
    zones = [{"id": "A"}, {"id": "B", "price_max": 55}, {"id": "C"}]
    reported(page, tmp_path, market({z: orders[z] for z in "ABC"}, regions=[region("ABC", row)], zones=zones))
    assert [row[:2] for row in rows(page, "spread")] == [
        ["line", "50.00"],
        ["The price in B is cut to its limit", "-5.00"],
        ["Spread", "45.00"],
    ]


@pytest.mark.slow
def test_each_spread_of_the_real_core_hours_is_the_sum_of_its_constraints(page, shared, tmp_path):
    """One hour goes through the page's controls and its CSV file. All of them go through the same script."""
    hours = sorted(shared.glob("cases/real/core-*Z.json"))
    assert len(hours) == 14
    for file in hours:
        case = json.loads(file.read_text())
        case["zones"] = [
            zone if zone.get("virtual") else zone | {"exchange": "one"} for zone in case["zones"]
        ]
        result = cleared(case)
        if file is hours[0]:
            reported(page, tmp_path, case, result)
            page.select_option("#spread-from", "DE")
            page.select_option("#spread-to", "FR")
            *parts, whole = [float(row[1]) for row in downloaded(page, "spread")[1:]]
            assert sum(parts) == pytest.approx(whole) == result.prices["FR"][0] - result.prices["DE"][0]
        checked = Case.model_validate(case)
        data = json.dumps(result_data(checked, result, checked.network))
        pairs = list(permutations(result.prices, 2))
        script = (
            "([text, pairs]) => "
            "{ const p = new Period(JSON.parse(text), 0); return pairs.map(z => p.causes(...z)) }"
        )
        known = {row["id"] for row in case["network"]["regions"][0]["constraints"]}
        for (a, b), causes in zip(
            pairs, page.evaluate(script, [data, [list(p) for p in pairs]]), strict=True
        ):
            assert sum(cause["part"] for cause in causes) == pytest.approx(
                result.prices[b][0] - result.prices[a][0], abs=1e-4
            )
            assert all(cause["name"] in known or "cut to its limit" in cause["name"] for cause in causes)


def test_borders_limits_tariffs_and_forced_flows_are_explained(page, tmp_path):
    reported(page, tmp_path, chain())
    assert sorted(rows(page, "flows")) == [
        ["A", "B", "150.0", ""],
        ["A", "D", "100.0", "Link AD, full"],
        ["B", "C", "150.0", ""],
        ["D", "E", "20.0", "! Dear to cheap. The link is forced to run."],
    ]
    assert rows(page, "limits") == [["export", "250.0", "40.00", "0.00"]]
    assert rows(page, "exchanges") == [["A", "A", "-2,000.0"], ["A", "second", "2,250.0"]]
    page.select_option("#spread-from", "A")
    page.select_option("#spread-to", "E")
    assert sorted(row[:2] for row in rows(page, "spread")) == [
        ["Limit export", "40.00"],
        ["Link AD, which is full", "15.00"],
        ["Link ED, which is forced to run", "-40.00"],
        ["Spread", "20.00"],
        ["The tariff of link AD", "5.00"],
    ]
    assert (figures(page)["Congestion income"], figures(page).get("Tariffs, as a cost")) == (
        "11,200 EUR",
        "-500 EUR",
    )
    assert "Price-difference bids" not in figures(page)


def test_ramps_are_explained_and_no_spread_is_left_over(page, tmp_path):
    reported(page, tmp_path, ramped())
    page.select_option("#period", index=2)
    assert "The ramp of limit cable makes each MW worth 5.00" in rows(page, "flows")[0][3]
    assert [row[:2] for row in rows(page, "spread")] == [
        ["The ramp of limit cable", "-5.00"],
        ["Spread", "-5.00"],
    ]
    script = "([data, t, pairs]) => pairs.map(zones => new Period(data, t).causes(...zones))"
    pairs = [list(pair) for pair in permutations("ABCDE", 2)]
    for seed in range(3):
        case, result = Case.model_validate(random_limited(seed)), cleared(random_limited(seed))
        for t in range(case.periods):
            found = page.evaluate(script, [result_data(case, result, case.network), t, pairs])
            for (a, b), causes in zip(pairs, found, strict=True):
                spread = result.prices[b][t] - result.prices[a][t]
                assert sum(cause["part"] for cause in causes) == pytest.approx(spread, abs=1e-4)
                # A link without losses that has room explains nothing by itself.
                lossless = [f"Link {own.id}, by its losses" for own in case.network.links if not own.loss]
                assert all(abs(cause["part"]) < 1e-4 for cause in causes if cause["name"] in lossless)


def awkward():
    """On the day with the doubled hour."""
    zones = [MARKUP, "__proto__", "=1+1"]
    orders = {
        zones[0]: [sell(f"s{n}", 500, 10, n) for n in range(1, 5)],
        zones[1]: [],
        zones[2]: [
            o for n in range(1, 5) for o in (sell(f"s{n}", 500, 50 + n, n), buy(f"b{n}", 400, 100, n))
        ],
    }
    orders[MARKUP] += [
        block(MARKUP, [10] * 4, 5, participant=MARKUP),
        block("dear", [10], 90, participant=MARKUP),
    ]
    grid = region(zones, {"id": MARKUP, "ram": 100, "ptdf": {MARKUP: 0.5}})
    terms = {
        "periods": 4,
        "delivery_day": "2026-10-25",
        "zones": [{"id": z, "exchange": MARKUP} for z in zones],
    }
    return market(orders, regions=[grid], bids=[bid("move", zones[0], zones[2], 5, 60)], **terms)


def test_a_phone_the_keyboard_and_names_that_look_like_markup(page, tmp_path):
    page.set_viewport_size({"width": 360, "height": 700})
    reported(page, tmp_path, awkward())
    assert holds_no_markup(page)
    assert page.locator("#day .legendtext").first.text_content().startswith("<img src=x")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#period option").all_inner_texts() == [
        "1: 00:00",
        "2: 01:00",
        "3: 02:00 GMT+2",
        "4: 02:00 GMT+1",
    ]
    for _ in range(2):
        page.keyboard.press("Tab")
    page.keyboard.press("ArrowUp")
    assert downloaded(page, "zones")[1:] == [
        [MARKUP, "10", "200"],
        ["__proto__", "53", "0"],
        ["'=1+1", "53", "-200"],
    ]
    assert (
        page.locator("table").count()
        == page.get_by_role("button", name="Download as CSV", include_hidden=True).count()
    )
    styles = page.locator("#day .chart").evaluate(
        "chart => chart.data.map(t => t.marker.symbol + t.line.dash)"
    )
    assert len(set(styles)) == 3


def test_a_decoupled_zone_has_no_price(page, tmp_path):
    orders = {"A": [sell("s", 50, 10)], "B": [], "C": [buy("b", 80, 90)]}
    case = market(orders, links=[link("A", "B", 30), link("B", "C", 40)])
    result = cleared(case)
    changes = {"status": "decoupled", "decoupled_zones": ["B"], "uncut_prices": {"B": result.prices["B"]}}
    changes["fallback_periods"] = {1: "default"}
    reported(
        page, tmp_path, case, result.model_copy(update=changes | {"prices": result.prices | {"B": [None]}})
    )
    assert rows(page, "zones")[1] == ["B", DASH, "0.0"]
    assert [row[0] for row in rows(page, "surplus")] == ["A", "C"]
    expect(page.get_by_role("alert")).to_contain_text(["Decoupled", "Fallback in period 1: no domain"])


def test_a_result_that_breaks_the_rules_gets_no_report(tmp_path):
    case = market({"A": [sell("s", 50, 10), buy("b", 20, 90)]})
    wrong = saved(tmp_path, cleared(case).model_dump(mode="json") | {"prices": {"A": [11]}}, "result.json")
    code, _ = command("report", saved(tmp_path, case), wrong, "--out", tmp_path / "report.html")
    assert (code, (tmp_path / "report.html").exists()) == (1, False)


@pytest.mark.slow
def test_everyone_watches_the_auction_and_a_participant_sees_its_outcome(page, tmp_path):
    with (
        up(saved(tmp_path, awkward() | {"periods": 5}), tmp_path / "state") as day,
        behind_a_prefix(coordinator := day.service("coordinator")) as public,
    ):
        px = day.service("px")
        token = call(px, "POST", "/v1/tokens", {"participant": MARKUP}).json()["token"]
        mine = {"curve_orders": [sell("mine", 7.5, 1, participant=MARKUP)]}
        call(px, "POST", f"{day.path}/zones/{segment(MARKUP)}/orders", mine, token).raise_for_status()

        page.goto(public)
        page.get_by_role("link", name=day.auction).click()
        expect(page.get_by_role("status")).to_contain_text("The gate is open")
        psutil.Process(px["pid"]).suspend()
        try:
            call(coordinator, "POST", day.path + "/run").raise_for_status()
            expect(page.locator("#parties")).to_contain_text("coupled")
            assert [row[2] for row in rows(page, "parties")] == ["coupled", "waiting"]
            assert holds_no_markup(page)
        finally:
            psutil.Process(px["pid"]).resume()
        # At 10 EUR the block earns 5 on 40 MWh, and the curve order 9 on 7.5.
        assert figures(page)["Producer surplus"] == "268 EUR"
        assert (
            figures(page)["Gain over isolated markets"]
            == f"{200 * (41 + 42 + 43 + 44) + 20 * 10 - 200 + 268 + 5 * 19:,} EUR"
        )
        assert holds_no_markup(page)
        assert not re.search("mine|firm|trader|move", page.locator("#data").text_content())
        assert rows(page, "prices")[4][2:] == [DASH] * 3
        assert call(coordinator, "GET", day.path + "/publication").json()["prices"][MARKUP][3:] == [10, None]

        call(px, "POST", day.path + "/settlement").raise_for_status()
        sign_in(page, px["url"], token)
        assert rows(page, "schedule")[0] == ["1", "00:00", "10.00", "17.5", "0.0", "175.00"]
        assert [row[2] for row in rows(page, "statement")] == ["475.00"]
        assert [(row[0], row[1], row[2].rpartition(". ")[2]) for row in rows(page, "blocks")] == [
            (MARKUP, "100.0", "It is accepted."),
            ("dear", "0.0", "It is rejected because it would lose money."),
        ]
        assert holds_no_markup(page)
        expect(page.locator("#upload")).to_be_hidden()

        # A run this small is over at once, so its rounds are played to the live page one by one.
        call(
            coordinator,
            "PUT",
            "/v1/auctions/slow",
            {k: awkward()[k] for k in ("delivery_day", "mtu_minutes", "periods", "zones")},
        )
        status = {"auction": "slow", "state": "running", "parties": [], "iterations": []}
        status["warnings"] = [{"party": MARKUP, "kind": "silent", "text": "it does not answer"}]
        page.route("**/v1/auctions/slow", lambda route: route.fulfill(json=status))
        page.goto(public + "auctions/slow")
        for welfare, valid, gap in ((70, True, "30"), (99, False, "30"), (95, True, "5")):
            status["iterations"].append(
                {"seconds": 1, "welfare": welfare, "valid": valid, "welfare_bound": 100}
            )
            expect(page.locator("#rounds tbody tr")).to_have_count(len(status["iterations"]))
            assert rows(page, "rounds")[-1][-1] == gap
        expect(page.get_by_role("alert")).to_have_text(f"{MARKUP}: it does not answer")
        page.goto("about:blank")


@pytest.mark.slow
def test_the_demo_writes_its_report_and_stays_up(page, tmp_path):
    with running([*FMC, "demo", "--serve"], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        printed = ""
        while "Ctrl-C" not in printed and demo.poll() is None:
            printed += demo.stdout.readline()
        page.goto(Path(re.search("The report is in (.*)", printed)[1]).as_uri())
        filed = figures(page)
        page.goto(re.search(r"Results: (\S+)", printed)[1])
        assert [row[1:3] for row in rows(page, "auctions")] == [
            ["open", "day-ahead"],
            ["published", "intraday, after 2026-03-17"],
            ["published", "day-ahead"],
        ]
        page.get_by_role("link", name="2026-03-17", exact=True).click()
        for name in ("Welfare", "Consumer surplus", "Producer surplus", "Congestion income"):
            assert figures(page)[name] == filed[name]
        url, token = re.search(r"North's exchange: (\S+) .*: (\S+)", printed).groups()
        sign_in(page, url + "intraday", token)
        page.get_by_label("Length").select_option("60 minutes")
        page.get_by_role("button", name="Show 12:00 to 13:00").click()
        expect(page.locator("#asks")).to_contain_text("12.00")
        page.goto("about:blank")
        services = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
    assert all(map(is_gone, services))


def test_a_study_s_summary(page, tmp_path):
    (tmp_path / "broken.json").write_text("{")
    cases = [saved(tmp_path, awkward(), "<b>day.json"), tmp_path / "broken.json"]
    cases.append(saved(tmp_path, chain(), "chain.json"))
    fmc.study(cases, tmp_path / "out", scenarios=[fmc.Scenario(name=MARKUP, off=["*"])], workers=1)
    page.goto((tmp_path / "out/summary.html").as_uri())
    assert [row[:2] for row in rows(page, "scenarios")] == [["base", "2"], [MARKUP, "2"]]
    assert rows(page, "bottlenecks")[0] == [MARKUP, "constraint", "4", "340.00", "340"]
    assert [row[0] for row in rows(page, "failures")] == ["broken", "broken"]
    page.select_option("#scenario", index=1)
    assert {row[1] for row in rows(page, "bottlenecks")} == {"link"}
    assert holds_no_markup(page)
    runs = {tuple(row[:2]): row[2:] for row in rows(page, "runs")}
    assert runs["<b>day", "base"][:2] == ["converged", "the optimum is proven"]
    assert (runs["chain", "base"][-1], runs["broken", "base"][-1]) == ("500", DASH)
    assert rows(page, "scenarios")[0][-2] == "500"


def test_unset_prices_are_missing_and_published_ones_stand_beside_the_rest(page, tmp_path):
    orders = {
        "ES": [sell("s", 9, 10), buy("b", 5, 50)],
        "X": [],
        "PT": [sell("s", 9, 30), buy("b", 5, 50)],
    }
    case = market(orders, links=[link("ES", "X", 0), link("X", "PT", 0)], periods=2)
    lines = "".join(f"2026;06;16;{hour};32.5;10;\n" for hour in range(1, 25))
    (tmp_path / "marginalpdbc").write_text(f"MARGINALPDBC;\n{lines}*\n")
    reported(page, tmp_path, case, flags=("--published", tmp_path / "marginalpdbc"))
    assert [row[2:] for row in rows(page, "prices")] == [["10.00", DASH, "30.00"], [DASH] * 3]
    assert rows(page, "spread")[0][:2] == ["X lies between, and no order sets its price", "20.00"]
    assert rows(page, "agreement") == [
        ["ES", "1", "1", "0.00", "0.00", DASH],
        ["PT", "1", "0", "2.50", "2.50", "1"],
    ]
    page.locator("#published-zone").select_option("PT")
    # Each price runs from its period's start to its end, the last one too, and an unset one leaves a gap.
    assert page.locator("#published .chart").evaluate("c => c.data.slice(0, 2).map(t => [t.x, t.y])") == [
        [[0, 1, 1, 2], [30, 30, None, None]],
        [[0, 1, 1, 2], [32.5] * 4],
    ]
    assert page.locator("#day .xtick").all_text_contents() == ["00:00", "01:00", "02:00"]
    chart = page.locator("#day .nsewdrag").first
    chart.hover(force=True, position={"x": 0.45 * chart.bounding_box()["width"], "y": 50})
    expect(page.locator("#day .hoverlayer")).to_contain_text("00:00 to 01:00")
    page.get_by_role("button", name="Later").click()
    expect(page.get_by_text("No order sets the price in ES or PT in this period")).to_be_visible()
    assert not re.search(r"1,[67]\d\d\.", page.locator("main").text_content())
