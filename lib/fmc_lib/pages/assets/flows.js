// The zones of one period, and what flows between them.
"use strict";

function flowsSection() {
  const area = chartArea("The zones with their prices, and arrows for the flows"), beside = h("div"), below = h("div");
  const unbordered = data.network?.regions.some((region) => region.zones.length > 1 && !region.borders);
  const key = note("Wider arrows carry more. A dashed one marked ! runs from a dear zone to a cheaper one." + (unbordered ? " A flow-based region without borders has only net positions, so its flows pair exporters with importers, who need not be neighbours." : ""));

  function why(period, flow) {
    const causes = period.causes(flow.source, flow.sink, [{ start: flow.source, end: flow.sink, link: flow.link, region: flow.region }]);
    const relieved = causes.find((cause) => cause.shadow && cause.part < 0);
    if (flow.link?.forced) return "The link is forced to run.";
    if (relieved?.limit) return `${relieved.name} makes each MW worth ${shown(-relieved.part, PRICE)} EUR/MWh.`;
    if (flow.link) return "Prices are negative, so it pays to lose energy on the link.";
    return relieved && `Each MW relieves ${relieved.name} by ${shown(-relieved.load, 3)} MW, which makes room for trade that is worth more.`;
  }

  function show(period) {
    const flows = period.flows();
    const zones = period.zones.map((zone) => [zone, period.price(zone), period.netPosition(zone)]);
    const shared = Object.entries(data.result.exchange_positions ?? {}).flatMap(([zone, exchanges]) => Object.entries(exchanges).map(([name, sales]) => [zone, name, sales[period.index]]));
    fill(beside,
      table("zones", "Zones", ["Zone", ["Price, EUR/MWh", PRICE], ["Net position, MW", POWER]], zones),
      shared.length > 0 && table("exchanges", "Exchanges that share a zone", ["Zone", "Exchange", ["Net sales, MW", POWER]], shared));
    if (!data.network) return;
    const rows = flows.map((flow) => [
      flow.source, flow.sink, flow.power,
      flow.adverse ? `! Dear to cheap. ${why(period, flow) ?? ""}` : flow.link ? `Link ${flow.link.id}${flow.link.forced ? ", forced" : flow.link.full ? ", full" : ""}` : "",
    ]);
    const binding = period.regions.flatMap((region) => region.binding.filter((row) => row.shadow >= SAME_PRICE).map((row) => [row.id, row.flow, row.shadow]));
    const limits = period.limits.map((limit) => [limit.id, limit.level, limit.levelPrice, limit.rampPrice]);
    fill(below, pair(
      table("flows", "Flows", ["From", "To", ["MW", POWER], "Remark"], rows, { rowClass: (n) => (flows[n].adverse ? "marked" : undefined) }),
      [table("binding", "Binding constraints", ["Constraint", ["Flow, MW", POWER], ["Shadow price, EUR/MWh", PRICE]], binding),
        limits.length > 0 && table("limits", "Limits, with prices in EUR/MWh", ["Limit", ["Sum, MW", POWER], ["Level price", PRICE], ["Ramp price", PRICE]], limits)]));
    diagram(period, flows);
  }

  function diagram(period, flows) {
    const count = period.zones.length, roomy = count <= 6 || (area.clientWidth > 480 && count <= 16);
    const angle = (zone) => (2 * Math.PI * period.zones.indexOf(zone)) / count + (count === 2 ? -Math.PI / 2 : 0);
    const x = (zone) => Math.sin(angle(zone)), y = (zone) => Math.cos(angle(zone));
    const most = Math.max(...flows.map((flow) => flow.power));
    const traces = flows.map(({ source, sink, power, adverse }) => {
      const color = adverse ? WARN : COLOURS[0], width = 1.5 + (5 * power) / most;
      const along = (at) => [0, 0.6, 1].map((step) => at(source) + step * (at(sink) - at(source)));
      return {
        type: "scatter", mode: "lines+markers+text", x: along(x), y: along(y),
        text: ["", adverse ? "<b>!</b>" : "", ""], textposition: "top right", textfont: { color, size: 18 },
        line: { color, width, dash: adverse ? "6px,4px" : "solid" },
        marker: { color, line: { width: 0 }, opacity: 1, symbol: "arrow", angleref: "previous", size: [0, 11 + 2 * width, 0] },
        hoverinfo: "text", hovertext: ["", `${plain(source)} to ${plain(sink)}: ${shown(power, POWER)} MW`, ""],
      };
    });
    const annotations = period.zones.map((zone) => ({
      x: x(zone), y: y(zone), showarrow: false, bgcolor: period.virtual.has(zone) ? "#eef1f5" : "#fff", bordercolor: SOFT, borderpad: roomy ? 4 : 1,
      font: { size: roomy ? 12 : 10 },
      text: `<b>${plain(zone, 10)}</b>` + (count > 24 ? "" : `<br>${shown(period.price(zone), PRICE)}`) + (roomy ? `<br>${shown(period.netPosition(zone), 0)} MW` : ""),
    }));
    const hidden = (reach) => ({ visible: false, fixedrange: true, range: [-reach, reach] });
    const height = count <= 2 ? 160 : Math.min(count > 6 ? 500 : 340, area.clientWidth + 30);
    draw(area, traces, { height, annotations, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 }, xaxis: hidden(count > 6 ? 1.2 : 1.35), yaxis: hidden(count > 6 ? 1.15 : 1.25) });
  }

  area.hidden = key.hidden = !data.network;
  return { element: section("period-flows", "Zones and flows", pair([area, key], beside), below), show };
}
