// The search, round by round.
"use strict";

function roundsSection() {
  const area = chartArea("The best valid welfare and its bound by round"), listing = h("div");
  const about = note("A valid result is only ever replaced by a better one. No result can exceed the bound.");
  function show(iterations) {
    let best = null;
    const rows = iterations.map((round, n) => {
      if (round.valid) best = Math.max(best ?? -Infinity, round.welfare);
      const bound = round.welfare_bound ?? null;
      return [n + 1, round.seconds, best, bound, best === null || bound === null ? null : Math.max(bound - best, 0)];
    });
    const column = (n) => rows.map((row) => row[n]);
    const columns = [["Round", 0], ["Seconds", 2], ["Best welfare, EUR", MONEY], ["Bound, EUR", MONEY], ["Gap, EUR", MONEY]];
    fill(listing, table("rounds", data.result ? "Rounds; the last row is the published result" : "Rounds", columns, rows));
    area.hidden = rows.length < 2;
    if (area.hidden) return;
    // The first bound is so loose that it would flatten the rest.
    const bounds = column(3).map((bound, n) => (n === 0 && rows.length > 3 ? null : bound));
    const lines = [series(0, "Best valid welfare", column(0), column(2), "hv"), series(1, "Bound", column(0), bounds, "hv")];
    draw(area, lines, { xaxis: axis("Round", { dtick: Math.ceil(rows.length / 8) }), yaxis: axis("EUR", { tickformat: ",.0f" }) });
  }
  return { element: section("search", "The search", about, pair(area, listing)), show };
}
