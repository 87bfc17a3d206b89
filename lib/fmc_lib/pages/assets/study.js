// A study's summary.
"use strict";

const scenarios = Object.entries(data.scenarios), names = scenarios.map(([name]) => name), days = Object.keys(data.cases).sort();
const runs = scenarios.flatMap(([scenario, { cases }]) => Object.entries(cases).map(([day, run]) => ({ scenario, day, ...run })));
const failed = runs.filter((run) => run.status === "failed");
const byDay = chartArea("Welfare by case"), ranking = chartArea("The constraints with the greatest summed shadow prices"), details = h("div"), rankingTable = h("div");
const picker = choice("scenario", names, Math.max(names.indexOf("base"), 0), showScenario);

function showScenario() {
  const [, scenario] = scenarios[picker.selectedIndex], top = scenario.bottlenecks.slice(0, 12);
  const ranked = scenario.bottlenecks.map((row) => [row.id, row.kind, row.periods_binding, row.shadow_price_sum, row.eur_per_mw]);
  fill(rankingTable, table("bottlenecks", "Bottlenecks", ["Name", "Kind", ["Periods binding", 0], ["Summed shadow price", PRICE], ["EUR per MW", MONEY]], ranked));
  const zones = Object.entries(scenario.zones).map(([zone, own]) => [zone, own.consumer_surplus, own.producer_surplus, own.consumer_surplus + own.producer_surplus]);
  const overloads = scenario.overloads.map((row) => [row.case, row.period, row.id, row.megawatts]);
  fill(details,
    table("zones", "Welfare by zone, EUR", ["Zone", ["Consumer surplus", MONEY], ["Producer surplus", MONEY], ["Both", MONEY]], zones),
    overloads.length > 0 && table("overloads", "Overloads", ["Case", ["Period", 0], "Constraint", ["MW", POWER]], overloads));
  ranking.hidden = top.length === 0;
  if (top.length) bars(ranking, top.map((row) => row.id), [["", top.map((row) => row.eur_per_mw)]], "EUR for one more MW");
}

function showDays() {
  const welfare = (name, day) => own(own(data.scenarios, name).cases, day).welfare ?? null;
  const change = (name, day) => (welfare(name, day) === null || welfare("base", day) === null ? null : welfare(name, day) - welfare("base", day));
  const others = names.filter((name) => name !== "base"), x = days.map((_, n) => n), ticks = x.filter((n) => n % Math.ceil(days.length / 6) === 0);
  const lines = (others.length ? others : names).map((name, n) =>
    ({ ...series(n, name, x, days.map((day) => (others.length ? change : welfare)(name, day))), hovertext: days.map((day) => plain(day)), hoverinfo: "y+text+name" }));
  const xaxis = axis("", { tickvals: ticks, ticktext: ticks.map((n) => plain(days[n], 20)), zeroline: false });
  draw(byDay, lines, { showlegend: others.length > 0, xaxis, yaxis: axis(others.length ? "Welfare less the base's, EUR" : "Welfare, EUR") });
}

const ifTariffs = (cell) => (scenarios.some(([, own]) => own.tariffs) ? [cell] : []);
const totals = scenarios.map(([name, own]) =>
  [name, Object.values(own.cases).filter((run) => run.status !== "failed").length, own.welfare, own.gain, own.congestion_income, ...ifTariffs(own.tariffs ?? 0), own.overloads.length]);
const onGrid = scenarios.filter(([, own]) => own.net_welfare !== undefined).map(([name, own]) => [name, own.welfare, own.redispatch_cost, own.net_welfare, own.unrelieved]);
fill(main,
  note(`${counted(days.length, "case")}, ${counted(names.length, "scenario")}`),
  failed.length > 0 && warning(`${counted(failed.length, "run")} failed, and no total counts them.`),
  data.notes.map(warning),
  section("comparison", "Scenarios",
    table("scenarios", "Totals, EUR", ["Scenario", ["Cases cleared", 0], ["Welfare", MONEY], ["Gain over the base", MONEY], ["Congestion income", MONEY], ...ifTariffs(["Of which tariffs", MONEY]), ["Overloads", 0]], totals),
    note("The gain counts the cases that cleared under both."),
    onGrid.length > 0 && table("redispatch", "On the grid, EUR", ["Scenario", ["Market's welfare", MONEY], ["Redispatch", MONEY], ["Net welfare", MONEY], ["Overloads left", 0]], onGrid),
    failed.length > 0 && table("failures", "Failed runs", ["Case", "Scenario", "Reason"], failed.map((run) => [run.day, run.scenario, run.failure]))),
  section("days", "Case by case", byDay,
    folded("As a table", table("runs", "Runs", ["Case", "Scenario", "Status", "Stopped because", ["Welfare, EUR", MONEY], ["Bound, EUR", MONEY], ...ifTariffs(["Tariffs, EUR", MONEY])],
      runs.map((run) => [run.day, run.scenario, run.status, data.stopped_because[run.stop_reason], run.welfare, run.welfare_bound, ...ifTariffs(run.failure ? null : run.tariffs ?? 0)])))),
  section("one-scenario", "Bottlenecks and zones", h("div", { class: "controls" }, field("Scenario", picker)), ranking, rankingTable, details));
showDays();
showScenario();
