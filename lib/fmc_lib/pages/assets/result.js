// A published result.
"use strict";

const { auction, result } = data, times = periodNames(auction);
const bidding = auction.zones.filter((zone) => !zone.virtual).map((zone) => zone.id);
const pricesIn = (index) => bidding.map((zone) => (isUnset(result, zone, index) ? null : own(result.prices, zone)[index]));
const unpriced = bidding.filter((zone) => own(result.unset_prices, zone)?.length > 0);

function pricesSection(choose) {
  const area = chartArea("Prices by zone over the day"), indices = times.map((_, n) => n);
  const rows = indices.map((n) => [n + 1, times[n], ...pricesIn(n)]);
  const listing = folded("As a table", table("prices", "Prices, EUR/MWh", [["Period", 0], "Start", ...bidding.map((zone) => [zone, PRICE])], rows));
  const highlight = choice("highlight", ["none", ...bidding], 0, () => { show(); mark(picker.selectedIndex); });
  const controls = bidding.length > 4 && times.length > 1 && h("div", { class: "controls" }, field("Highlight", highlight));
  function show() {
    if (times.length === 1) return bars(area, bidding, [["", pricesIn(0)]], "EUR/MWh");
    const crowded = bidding.length * times.length > area.clientWidth / 2, stressed = highlight.selectedIndex - 1;
    const style = (line, n) => (n === stressed
      ? { ...line, line: { ...line.line, width: 3, dash: "solid" } }
      : { ...line, opacity: stressed < 0 ? 1 : 0.25, line: { ...line.line, width: crowded ? 1.2 : 2 } });
    const height = 320 + 20 * Math.ceil(bidding.length / (area.clientWidth < 600 ? 3 : 12));
    steps(area, auction, bidding.map((zone) => [zone, shownPrices(result, zone)]), "EUR/MWh", { style, height });
    area.removeAllListeners("plotly_click");
    area.on("plotly_click", ({ points }) => choose(points[0].pointIndex));
  }
  function mark(index) {
    const band = { type: "rect", x0: index, x1: index + 1, yref: "paper", y0: 0, y1: 1, fillcolor: "#dde3ea", line: { width: 0 }, layer: "below" };
    if (times.length > 1) Plotly.relayout(area, { shapes: [band] });
  }
  return { element: section("day", "Prices", controls, area, listing), show, mark };
}

function widestSpread() {
  const spreads = times.map((_, n) => pricesIn(n).filter((price) => price !== null)).map((known) => Math.max(...known) - Math.min(...known));
  return spreads.indexOf(Math.max(...spreads));
}

function choose(index) {
  const period = new Period(data, (picker.selectedIndex = Math.max(0, Math.min(times.length - 1, index))));
  day.mark(period.index);
  for (const part of ofPeriod) part.show(period);
}

const opening = new Period(data, widestSpread());
const picker = choice("period", times.map((time, n) => `${n + 1}: ${time}`), opening.index, () => choose(picker.selectedIndex));
const stepper = (label, step) => button(label, () => choose(picker.selectedIndex + step));
const day = pricesSection(choose), gains = welfareSection(), search = roundsSection();
const published = data.published && publishedSection(data.published);
const timeline = data.timeline && timelineSection(data.timeline), drawing = data.grid && gridSection(data.grid);
const ofPeriod = [flowsSection(), ...(data.network ? [spreadSection(opening), sliceSection(opening)] : [])];

fill(main,
  note(`${data.id ? `Delivery on ${auction.delivery_day}: ` : ""}${counted(bidding.length, "zone")}, ${counted(auction.periods, "period")} of ${auction.mtu_minutes} minutes`),
  figures([
    ["Status", result.status.replace("_", " ")],
    ["Welfare", euros(result.welfare)],
    ["At most below the optimum", euros(Math.max(result.welfare_bound - result.welfare, 0))],
    ["Cleared in", `${shown(result.seconds.total, 1)} s`],
  ]),
  data.stopped_because && note(`The search stopped because ${data.stopped_because}.`),
  result.decoupled_zones.length > 0 && warning(`Decoupled, and so without a price: ${result.decoupled_zones.join(", ")}.`),
  result.decoupled_exchanges && warning(`Decoupled exchanges, whose orders take no part: ${result.decoupled_exchanges.join(", ")}.`),
  statusWarnings(result),
  unpriced.length > 0 && note(`No order sets the price, so none is shown: ${unpriced.map((zone) => `${zone} in ${counted(own(result.unset_prices, zone).length, "period")}`).join(", ")}.`),
  !data.network && warning("A TSO does not answer, so flows and their causes are not shown. Load the page again later."),
  timeline?.element, day.element, published?.element,
  h("div", {},
    times.length > 1 && h("div", { class: "controls period" }, field("Period", picker), stepper("Earlier", -1), stepper("Later", 1)),
    ofPeriod.map((part) => part.element)),
  drawing?.element, gains.element, search.element);
day.show();
for (const part of [published, timeline, drawing]) part?.show();
choose(opening.index);
gains.load();
search.show([...result.iterations, { ...result, seconds: result.seconds.total, valid: true }]);
