// A grid with its loadings before and after a dispatch, and its nodal prices.
"use strict";

const FULL = 1.0001;
// Each band differs in width as well as colour.
const BANDS = [
  { name: "No limit", holds: (share) => share === null, line: { color: "#c9d0d9", width: 1, dash: "dot" } },
  { name: "Below 90%", holds: (share) => share !== null && share < 0.9, line: { color: SOFT, width: 1.2 } },
  { name: "90 to 100%", holds: (share) => share >= 0.9 && share <= FULL, line: { color: COLOURS[0], width: 3 } },
  { name: "Overloaded", holds: (share) => share > FULL, line: { color: COLOURS[1], width: 6 } },
];

function gridSection(grid) {
  const places = grid.positions, few = grid.nodes.length <= 40;
  const percent = (share) => (share === null || share === undefined ? null : 100 * share);
  const peak = (shares) => shares.reduce((most, share) => Math.max(most, share ?? 0), 0);
  const overloaded = (periods) => sum(periods.map((shares) => shares.filter((share) => share > FULL).length));
  const peaks = (grid.before ?? grid.after).map(peak);
  const before = chartArea("Loadings before"), after = chartArea("Loadings after, and nodal prices"), tables = h("div");
  const picker = choice("grid-period", grid.periods.map(String), peaks.indexOf(Math.max(...peaks)), show);

  function map(area, shares, prices) {
    const lines = BANDS.map(({ name, holds, line }) => {
      const ends = grid.branches.filter((_, n) => holds(shares[n])).flatMap(({ start, end }) => [places[start], places[end], [null, null]]);
      return { type: "scatter", mode: "lines", name, line, hoverinfo: "skip", x: ends.map(([x]) => x), y: ends.map(([, y]) => y) };
    });
    const middle = (along) => grid.branches.map(({ start, end }) => (places[start][along] + places[end][along]) / 2);
    const labels = grid.branches.map(({ id }, n) => `${plain(id, 60)}: ${shown(percent(shares[n]), 0)}%`);
    const points = { type: "scatter", mode: "markers", hoverinfo: "text", showlegend: false };
    const priced = prices?.some((price) => price !== null);
    const colours = priced ? { color: prices, colorscale: "Cividis", colorbar: { title: { text: "EUR/MWh" }, thickness: 12, len: 0.7 } } : { color: "#fff" };
    const nodes = {
      ...points, x: places.map(([x]) => x), y: places.map(([, y]) => y), mode: few ? "markers+text" : "markers", cliponaxis: false,
      text: grid.nodes.map((id) => plain(id, 14)), textposition: "top center", marker: { size: few ? 15 : 6, line: { color: INK, width: few ? 1 : 0.4 }, ...colours },
      hovertext: grid.nodes.map((id, n) => plain(id, 60) + (priced ? `: ${shown(prices[n], PRICE)} EUR/MWh` : "")),
    };
    const hidden = { visible: false };
    draw(area, [...lines, { ...points, x: middle(0), y: middle(1), hovertext: labels, marker: { opacity: 0 } }, nodes],
      { height: few ? 420 : 620, hovermode: "closest", showlegend: true, dragmode: few ? false : "zoom", xaxis: hidden, yaxis: hidden });
  }

  function show() {
    const t = picker.selectedIndex, ifBefore = (cell) => (grid.before ? [cell] : []);
    if (grid.before) map(before, grid.before[t]);
    map(after, grid.after[t], grid.prices[t]);
    const branches = grid.branches.map(({ id, limit }, n) => [id, limit, ...ifBefore(percent(grid.before?.[t][n])), percent(grid.after[t][n])]);
    const nodes = grid.nodes.map((id, n) => [id, grid.zones[n], grid.prices[t][n], ...ifBefore(grid.changes?.[t][n])]);
    fill(tables, pair(
      table("loadings", "Loadings", ["Branch", ["Limit", POWER], ...ifBefore(["Before, %", 1]), ["After, %", 1]], branches.sort((a, b) => b[2] - a[2])),
      table("nodes", "Nodes", ["Node", "Zone", ["Price, EUR/MWh", PRICE], ...ifBefore(["Change, MW", POWER])], nodes)));
  }

  const left = overloaded(grid.after);
  const element = section("grid", grid.periods.length > 1 ? "The grid, before and after redispatch" : "The grid",
    figures([
      [`Cost, ${grid.unit}`, shown(grid.cost, MONEY)],
      ...(grid.before ? [["Overloads before", shown(overloaded(grid.before), 0)], ["Worst before", `${shown(100 * Math.max(...peaks), 0)}%`]] : []),
      ["Overloads after", shown(left, 0)], ["Worst after", `${shown(100 * Math.max(...grid.after.map(peak)), 0)}%`]]),
    left > 0 && warning(`The grid is not secure: ${counted(left, "overload")} could not be removed.`),
    grid.periods.length > 1 && h("div", { class: "controls" }, field("Period", picker)),
    grid.before ? pair([h("h3", {}, "Before"), before], [h("h3", {}, "After"), after]) : after,
    note("A loading is the flow under the worst outage, as a share of the limit. The drawing shows what is connected, and is no map."),
    tables);
  return { element, show };
}
