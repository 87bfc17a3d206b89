// Charts. Each series differs in more than its colour, and each chart has a table beside it.
"use strict";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#1b2430", "#cc79a7", "#b07d00", "#3a9bd5"];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down", "cross", "hexagon-open", "square-open", "circle-open"];
const INK = "#1b2430", SOFT = "#8793a3", WARN = "#a33c00";

// Plotly reads some tags in its labels.
function plain(text, most = 28) {
  const letters = [...text], cut = letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
  return cut.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

const chartArea = (label) => h("div", { class: "chart", role: "img", "aria-label": label });

function series(n, name, x, y, shape = "linear") {
  const color = COLOURS[n % COLOURS.length];
  return {
    type: "scatter", mode: "lines+markers", name: plain(name), x, y,
    line: { color, shape, width: 2, dash: DASHES[n % DASHES.length] },
    marker: { color, size: 8, symbol: SYMBOLS[n % SYMBOLS.length], maxdisplayed: 8 + (n % 5) },
  };
}

const axis = (text, more = {}) => ({ title: { text, standoff: 8 }, automargin: true, fixedrange: true, gridcolor: "#e8ecf1", zerolinecolor: "#b9c2cd", ...more });

// Lines of [name, a value for each period], level from a period's start to its end. Period n spans x = n to n + 1.
// `style` may change a line. Each has a twin, of marks in the periods' middles, for the pointer to find.
function steps(area, auction, lines, unit, { style = (line) => line, ...layout } = {}) {
  const spans = periodSpans(auction), edges = [...spans.map(([start]) => start), spans.at(-1)[1]], labels = spans.map((span) => span.join(" to "));
  const levels = lines.map(([name, values], n) =>
    style({ ...series(n, name, values.flatMap((_, t) => [t, t + 1]), values.flatMap((value) => [value, value])), legendgroup: `${n}` }, n));
  const marks = levels.map((line, n) => ({ ...line, mode: "markers", x: labels, y: lines[n][1], xaxis: "x2", showlegend: false }));
  const markedInLegendOnly = { hoverinfo: "skip", selectedpoints: [], unselected: { marker: { opacity: 0 } } };
  const least = spans.length / (area.clientWidth < 600 ? 4 : 12), every = [1, 2, 4, 8, 12, 24].find((count) => count >= least) ?? 32;
  const ticks = edges.map((_, n) => n).filter((n) => n % every === 0);
  draw(area, [...levels.map((line) => ({ ...line, ...markedInLegendOnly })), ...marks], {
    hovermode: "x unified", hoverdistance: -1, showlegend: true, yaxis: axis(unit, { hoverformat: ",.2f" }),
    xaxis: axis(`Time, ${plain(auction.time_zone)}`, { range: [0, spans.length], tickvals: ticks, ticktext: ticks.map((n) => edges[n].replace(" ", "<br>")), tickangle: 0, zeroline: false }),
    xaxis2: { type: "category", categoryarray: labels, overlaying: "x", range: [-0.5, spans.length - 0.5], visible: false, fixedrange: true },
    ...layout,
  });
}

function draw(area, traces, layout) {
  const base = {
    height: 340, margin: { l: 10, r: 10, t: 10, b: 10 }, dragmode: false,
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
  };
  area.style.height = `${layout.height ?? base.height}px`;
  Plotly.react(area, traces, { ...base, ...layout }, { responsive: true, displayModeBar: false });
}

// One bar for each row, the first on top. Rows go by number, as two long names may be cut to the same.
function bars(area, names, stacks, title) {
  const y = names.map((_, n) => n), most = Math.round(area.clientWidth / 20);
  const traces = stacks.map(([name, x], n) => ({
    type: "bar", orientation: "h", name, x, y, hovertemplate: "%{x:,.2f}",
    marker: { color: COLOURS[n], pattern: { shape: ["", "/", "."][n], fgcolor: "#fff", bgcolor: COLOURS[n] } },
  }));
  const yaxis = axis("", { tickvals: y, ticktext: names.map((name) => plain(name, most)), range: [names.length - 0.5, -0.5], showgrid: false, zeroline: false });
  const height = 70 + 30 * (stacks.length > 1) + 28 * names.length;
  draw(area, traces, { height, barmode: "relative", showlegend: stacks.length > 1, xaxis: axis(title), yaxis });
}
