// A gate: when it closes, by the service's clock, and what its state means.
"use strict";

const clockAhead = 1000 * data.now - Date.now();
const GATES = {
  open: ["The gate is open", "What arrives before it closes takes part. After that, no order can be entered, changed or cancelled."],
  closed: ["The gate has closed", "Your orders are binding, and cannot be changed or cancelled. The result appears here once it is firm."],
  firm: ["The result is firm", "The gate has closed, and your schedule below is binding."],
  decoupled: ["The result is firm", "The gate has closed. This exchange was decoupled, and cleared alone at its own prices."],
};

function timeLeft(closesAt) {
  const seconds = Math.floor((Date.parse(closesAt) - Date.now() - clockAhead) / 1000);
  if (seconds <= 0) return "closing now";
  const parts = [[seconds / 86400, "d"], [(seconds / 3600) % 24, "h"], [(seconds / 60) % 60, "min"], [seconds % 60, "s"]];
  return `${parts.slice(parts.findIndex(([count]) => count >= 1)).slice(0, 2).map(([count, unit]) => `${Math.floor(count)} ${unit}`).join(" ")} left`;
}

function gateSection() {
  const element = h("section", { id: "gate" }), left = h("span", { id: "left", role: "timer" });
  let status;
  const tick = () => fill(left, status?.state === "open" && status.closes_at && `: ${timeLeft(status.closes_at)}`);
  setInterval(tick, 1000);
  function show(latest, timeZone) {
    status = latest;
    const { state, closes_at: closesAt } = status, [title, meaning] = GATES[state];
    const times = closesAt && [...new Set([moment(closesAt), moment(closesAt, timeZone)])];
    element.className = state;
    fill(element, h("h2", {}, title, left),
      times && h("p", {}, `Gate closure: ${times[0]}`, times[1] && ` your time, which is ${times[1]} in ${timeZone}`, "."),
      !times && state === "open" && h("p", {}, "No time is set: it closes when the operator runs the auction."),
      state === "decoupled" ? warning(meaning) : note(meaning), statusWarnings(status));
    tick();
  }
  return { element, show };
}
