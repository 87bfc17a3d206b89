// One participant's way through the markets, in the order in which it happened.
"use strict";

function timelineSection({ participant, hour, steps: events }) {
  const area = chartArea(`What ${participant} must deliver at ${hour} after each step`);
  const signed = (value, digits) => `${value > 0 ? "+" : ""}${shown(value, digits)}`;
  const due = events.map((_, n) => sum(events.slice(0, n + 1).map((event) => event.megawatts)));
  const items = events.map(({ when, market, text, amount }) =>
    h("li", {}, h("p", { class: "note" }, when), h("p", {}, h("strong", {}, `${market}.`), " ", text), amount !== null && h("p", { class: "note" }, `${signed(amount, PRICE)} EUR`)));
  const rows = events.map(({ when, market, megawatts, amount }, n) => [when, market, megawatts, due[n], amount]);
  const element = section("timeline", `${participant}, from its hedge to its imbalance`,
    pair(h("ol", { class: "timeline" }, items), [
      figures([["Received in all", euros(sum(events.map(({ amount }) => amount ?? 0)))]]), area,
      folded("As a table", table("steps", "Steps", ["When", "Market", [`MW at ${hour}`, POWER], ["MW so far", POWER], ["EUR for the day", PRICE]], rows))]));
  const show = () => bars(area, events.map(({ market }) => market), [["", due]], `MW at ${hour}, after each step`);
  return { element, show };
}
