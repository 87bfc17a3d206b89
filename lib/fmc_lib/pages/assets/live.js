// An auction that has no result yet.
"use strict";

const STATES = {
  open: "The gate is open.",
  running: "The auction is running. Its result appears here once every TSO has confirmed it.",
  failed: "The auction has failed, and nothing is firm.",
};
const state = h("div", { role: "status" }), parties = h("div"), rounds = roundsSection();
main.append(state, section("parties-section", "Parties", parties), rounds.element);

follow(`../v1/auctions/${encodeURIComponent(data.id)}`, 500, (status) => {
  if (status.state === "published") return location.reload();
  const closing = status.state === "open" && status.closes_at ? ` It closes at ${moment(status.closes_at)}.` : "";
  fill(state, h("p", {}, STATES[status.state] + closing), status.failure && warning(status.failure), statusWarnings(status));
  const rows = status.parties.map((party) => [party.name, party.role === "px" ? "exchange" : "TSO", party.state, party.zones.join(", "), party.reason]);
  fill(parties, table("parties", "Each party's state", ["Party", "Role", "State", "Zones", "Last fault"], rows, { rowClass: (n) => (rows[n][4] ? "marked" : undefined) }));
  rounds.element.hidden = status.iterations.length === 0;
  rounds.show(status.iterations);
});
