// Why two prices differ.
"use strict";

function spreadSection(first) {
  const area = chartArea("Each cause's part of the spread"), verdict = h("p", { role: "status" }), listing = h("div");
  const priced = first.zones.filter((zone) => !data.result.decoupled_zones.includes(zone)), [cheapest, dearest] = extremes(first, priced);
  const from = choice("spread-from", priced, priced.indexOf(cheapest), () => show(period));
  const to = choice("spread-to", priced, priced.indexOf(dearest), () => show(period));
  let period;

  function show(chosen) {
    period = chosen;
    if (priced.length < 2) return;
    const [source, sink] = [from, to].map((select) => priced[select.selectedIndex]);
    const unset = [...new Set([source, sink])].filter((zone) => period.unset(zone));
    if (unset.length > 0) {
      fill(verdict, `No order sets the price in ${unset.join(" or ")} in this period, so there is no spread.`);
      area.hidden = true;
      return fill(listing);
    }
    const spread = period.price(sink) - period.price(source), causes = period.causes(source, sink);
    const unexplained = spread - sum(causes.map((cause) => cause.part));
    if (Math.abs(unexplained) >= SAME_PRICE) causes.push({ name: "Not explained", part: unexplained });
    fill(verdict, Math.abs(spread) < SAME_PRICE
      ? `${source} and ${sink} have the same price, ${shown(period.price(sink), PRICE)} EUR/MWh.`
      : `At ${shown(period.price(sink), PRICE)} EUR/MWh, ${sink} is ${shown(Math.abs(spread), PRICE)} ${spread > 0 ? "dearer" : "cheaper"} than ${source}.`);
    const rows = [...causes.map((cause) => [cause.name, cause.part, cause.shadow, cause.load]), ["Spread", spread, null, null]];
    const columns = ["Cause", ["Part, EUR/MWh", PRICE], ["Shadow price", PRICE], ["Load per MW", 4]];
    fill(listing, table("spread", `From ${source} to ${sink}`, columns, rows, { rowClass: (n) => (n === causes.length ? "total" : undefined) }));
    area.hidden = causes.length === 0;
    if (!area.hidden) bars(area, causes.map((cause) => cause.name), [["", causes.map((cause) => cause.part)]], "EUR/MWh");
  }

  const element = section("why", "Why do these two prices differ?",
    h("div", { class: "controls" }, field("From", from), field("To", to)), verdict, pair(listing, area),
    note("One more MW between the zones would load each binding constraint by the difference of their PTDFs. That load times the constraint's shadow price is its part of the spread."),
    first.limits.length > 0 && note("A limit is loaded by its factors on the two zones and on the links between them. A ramp counts at its price in this period less that in the next."));
  element.hidden = priced.length < 2;
  return { element, show };
}

// The cheapest and the dearest, which are real zones with a price if there are two.
function extremes(period, zones) {
  const set = zones.filter((zone) => !period.unset(zone)), real = set.filter((zone) => !period.virtual.has(zone));
  const ranked = [...([real, set].find((some) => some.length > 1) ?? zones)].sort((a, b) => period.uncut(a) - period.uncut(b));
  return [ranked[0], ranked.at(-1)];
}
