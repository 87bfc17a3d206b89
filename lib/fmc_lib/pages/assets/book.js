// What the trading page works out from orders of any kind.
"use strict";

const KINDS = { curve_orders: "Curve orders", block_orders: "Blocks", complex_orders: "Complex orders" };
const kindOf = (order) => (order.steps ? "complex_orders" : order.quantities ? "block_orders" : "curve_orders");
const periodOptions = (auction) => periodSpans(auction).map((span, n) => `${n + 1}: ${span.join(" to ")}`);

// Each [period, MW] that an order offers.
function offers(order) {
  if (order.steps) return order.steps.map((step) => [step.period, step.quantity]);
  return (order.quantities ?? Array(order.periods ?? 1).fill(order.quantity)).map((quantity, n) => [(order.first_period ?? order.period) + n, quantity]);
}

const periodsOf = (order) => [offers(order)[0][0], offers(order).at(-1)[0]];
const offersIn = (order, period) => offers(order).some(([own, quantity]) => own === period && quantity > 0);
const energy = (order, auction) => (sum(offers(order).map(([, quantity]) => quantity)) * auction.mtu_minutes) / 60;

// "10" for a level order, and otherwise as "10 (4 periods), 25, 0".
function profile(order) {
  const runs = [];
  for (const [, quantity] of offers(order)) {
    if (runs.at(-1)?.[0] === quantity) runs.at(-1)[1]++;
    else runs.push([quantity, 1]);
  }
  return runs.map(([quantity, count]) => (count > 1 && runs.length > 1 ? `${quantity} (${count} periods)` : quantity)).join(", ");
}

// The orders, with the blocks that cannot stay without them: their loops and their descendants.
function withDependants(chosen, orders) {
  const found = new Set(chosen), linked = orders.filter((order) => order.parent || order.loop);
  for (const order of found) {
    if (!order.quantities) continue;
    for (const other of linked) {
      if (other.participant === order.participant && (other.parent === order.id || (order.loop && other.loop === order.loop))) found.add(other);
    }
  }
  return [...found];
}

// A table that sums orders up, by kind and side.
function holdings(orders, auction, byParticipant) {
  const rows = new Map();
  for (const order of orders) {
    const names = [...(byParticipant ? [order.participant] : []), KINDS[kindOf(order)], order.side], key = names.join("\0");
    const [count, megawattHours] = rows.get(key)?.slice(-2) ?? [0, 0];
    rows.set(key, [...names, count + 1, megawattHours + energy(order, auction)]);
  }
  return table("holdings", "In the book", [...(byParticipant ? ["Participant"] : []), "Kind", "Side", ["Orders", 0], ["MWh", POWER]], [...rows.values()]);
}
