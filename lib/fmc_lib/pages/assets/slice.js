// The domain in the plane of two zones' positions, through the market's point.
"use strict";

const FAR = 1e6;

// What is left of a polygon where a·x + b·y ≤ c. Each corner names the line that leads on from it.
function clipped(corners, line) {
  const excess = ({ x, y }) => line.a * x + line.b * y - line.c;
  return corners.flatMap((corner, n) => {
    const next = corners[(n + 1) % corners.length], here = excess(corner), there = excess(next);
    if (here <= 0 === there <= 0) return here <= 0 ? [corner] : [];
    const step = here / (here - there), crossing = { x: corner.x + step * (next.x - corner.x), y: corner.y + step * (next.y - corner.y) };
    return here <= 0 ? [corner, { ...crossing, line }] : [{ ...crossing, line: corner.line }];
  });
}

// Coordinates count from the market's point. The zones of `balance` take up the difference alike.
function sliceOf(region, across, up, balance) {
  const lines = region.rows.map((row) => {
    const mean = balance.length ? sum(balance.map(row.ptdf)) / balance.length : (row.ptdf(across) + row.ptdf(up)) / 2;
    return { row, a: row.ptdf(across) - mean, b: row.ptdf(up) - mean, c: Math.max(row.margin - row.flow, 0) + 1e-7 };
  }).filter((line) => Math.hypot(line.a, line.b) > 1e-9);
  const box = balance.length ? [[-FAR, -FAR], [FAR, -FAR], [FAR, FAR], [-FAR, FAR]] : [[-FAR, FAR], [FAR, -FAR]];
  const corners = lines.reduce(clipped, box.map(([x, y]) => ({ x, y })));
  const edges = new Set(corners.map((corner) => corner.line));
  return { corners, lines: lines.filter((line) => line.row.shadow > 0 || edges.has(line)).sort((p, q) => q.row.shadow - p.row.shadow) };
}

function sliceSection(first) {
  const area = chartArea("A slice of the domain, with the market's point and the binding constraints"), listing = h("div");
  const zones = first.regions.filter((region) => region.zones.length > 1).flatMap((region) => region.zones);
  if (zones.length === 0) return { element: section("domain", "The domain", note("This auction has no flow-based region.")), show() {} };
  const ends = extremes(first, first.regionOf(zones[0]).zones);
  const [across, up] = ["across", "up"].map((name, n) => choice(`slice-${name}`, zones, zones.indexOf(ends[n]), () => show(period)));
  const slack = choice("slice-balance", ["the other zones alike", ...zones], 0, () => show(period));
  let period;

  function show(chosen) {
    period = chosen;
    const x = zones[across.selectedIndex], y = zones[up.selectedIndex], third = zones[slack.selectedIndex - 1], region = period.regionOf(x);
    const others = region.zones.filter((zone) => zone !== x && zone !== y), real = others.filter((zone) => !period.virtual.has(zone));
    area.hidden = x === y || period.regionOf(y) !== region || (third !== undefined && !others.includes(third));
    if (area.hidden) return fill(listing, warning("Choose different zones of one region."));
    const { corners, lines } = sliceOf(region, x, y, third === undefined ? (real.length ? real : others) : [third]);
    const rows = lines.map(({ row }, n) => [n + 1, row.id, Math.max(row.margin - row.flow, 0), row.shadow || null]);
    fill(listing,
      table("slice", "The slice's lines", [["No.", 0], "Constraint", ["Spare, MW", POWER], ["Shadow price, EUR/MWh", PRICE]], rows, { rowClass: (n) => (lines[n].row.shadow ? "marked" : undefined) }),
      region.share < 1 - 1e-6 && note(`The market uses ${shown(100 * region.share, 1)}% of each margin here, and long-term allocations for the rest. The slice holds that mix.`));
    plot(corners, lines, [x, y]);
  }

  function plot(corners, lines, names) {
    const [x0, y0] = names.map((zone) => period.position(zone)), furthest = 3 * Math.max(Math.abs(x0), Math.abs(y0), 500);
    const [xs, ys] = ["x", "y"].map((way) => {
      const values = [0, ...corners.map((corner) => Math.max(-furthest, Math.min(furthest, corner[way])))];
      const low = Math.min(...values), high = Math.max(...values), border = Math.max(0.18 * (high - low), 10);
      return [low - border, high + border];
    });
    const frame = [[-1, 0, -xs[0]], [1, 0, xs[1]], [0, -1, -ys[0]], [0, 1, ys[1]]].map(([a, b, c]) => ({ a, b, c }));
    const trace = (points, style) => ({ type: "scatter", mode: "lines", hoverinfo: "skip", showlegend: false, x: points.map((p) => x0 + p.x), y: points.map((p) => y0 + p.y), ...style });
    const traces = [trace([...corners, corners[0]].filter(Boolean), { fill: "toself", fillcolor: "#d9e9f5", line: { color: COLOURS[0], width: 2 } })];
    const annotations = [];
    lines.forEach((line, n) => {
      const size = Math.hypot(line.a, line.b), binds = line.row.shadow > 0, at = corners.findIndex((corner) => corner.line === line);
      const whole = [-FAR, FAR].map((step) => ({ x: (line.a * line.c) / size ** 2 + (step * line.b) / size, y: (line.b * line.c) / size ** 2 - (step * line.a) / size }));
      const points = frame.reduce(clipped, binds ? whole : [corners[at], corners[(at + 1) % corners.length]]).sort((p, q) => p.x - q.x || p.y - q.y);
      if (points.length === 0) return;
      const step = binds ? [0.08, 0.92, 0.16, 0.84, 0.24, 0.76][n % 6] : 0.5, [start, end] = [points[0], points.at(-1)];
      if (binds) traces.push(trace([start, end], { showlegend: true, name: `${n + 1}: ${plain(line.row.id, area.clientWidth / 10 | 0)}`, line: { color: WARN, width: 2, dash: DASHES[(n + 1) % DASHES.length] } }));
      const place = { x: x0 + start.x + step * (end.x - start.x), y: y0 + start.y + step * (end.y - start.y) };
      annotations.push({ ...place, text: binds ? `<b>${n + 1}</b>` : `${n + 1}`, showarrow: false, bgcolor: "#fff", bordercolor: binds ? WARN : SOFT, font: { size: 11 } });
    });
    traces.push(trace([{ x: 0, y: 0 }], { mode: "markers", showlegend: true, name: "The market", hoverinfo: "x+y", marker: { color: INK, size: 15, symbol: "star" } }));
    const [xaxis, yaxis] = [[x0, xs], [y0, ys]].map(([origin, range], n) => axis(`${plain(names[n])}, MW`, { range: range.map((end) => origin + end), tickformat: ",.0f" }));
    draw(area, traces, { height: 380 + 20 * traces.length, annotations, xaxis, yaxis, showlegend: true, legend: { x: 0, y: 1.02, yanchor: "bottom" } });
  }

  const element = section("domain", "The domain",
    h("div", { class: "controls" }, field("Across", across), field("Up", up), field("Balanced by", slack)), pair(area, listing),
    note("The shaded area holds the positions in the region that these two zones could take. The other zones stay where the market put them, but for the balance."),
    first.limits.some((limit) => zones.some(limit.onZone)) && note("Limits on net positions are not drawn, and may allow less."));
  return { element, show };
}
