// The result's prices beside those that a market has published.
"use strict";

function publishedSection({ prices, zones, notes }) {
  const area = chartArea("The result's prices and the published ones"), listing = h("div");
  const picker = choice("published-zone", zones.map(({ zone }) => zone), 0, show);
  function show() {
    const { zone } = zones[picker.selectedIndex], ours = shownPrices(data.result, zone), theirs = own(prices, zone);
    const rows = times.map((time, n) => [n + 1, time, ours[n], theirs[n], ours[n] === null || theirs[n] === null ? null : ours[n] - theirs[n]]);
    fill(listing, table("beside", `${zone}, EUR/MWh`, [["Period", 0], "Start", ["Result", PRICE], ["Published", PRICE], ["Difference", PRICE]], rows));
    steps(area, auction, [["Result", ours], ["Published", theirs]], "EUR/MWh");
  }
  const columns = ["Zone", ["Periods compared", 0], ["Equal to the cent", 0], ["Mean difference", PRICE], ["Largest", PRICE], ["In period", 0]];
  const rows = zones.map((row) => [row.zone, row.compared, row.equal, row.mean_difference, row.largest_difference, row.largest_in_period]);
  const element = section("published", "Beside the published prices",
    table("agreement", "Agreement, EUR/MWh", columns, rows), notes.map(note),
    h("div", { class: "controls" }, field("Zone", picker)), area, folded("As a table", listing));
  return { element, show };
}
