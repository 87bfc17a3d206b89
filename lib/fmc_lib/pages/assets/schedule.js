// What a firm result means for the trader, period by period.
"use strict";

const schedulePrices = ({ prices, unset_prices: unset = [] }) => prices.map((price, n) => (unset.includes(n + 1) ? null : price));

// Each [period, MW] that was accepted of an order.
function acceptedOf(order, { accepted }) {
  const taken = own(accepted[kindOf(order)], order.id);
  if (!taken) return [];
  return order.steps ? taken.map((quantity, n) => [n + 1, quantity]) : offers(order).map(([period, quantity]) => [period, order.quantities ? taken * quantity : taken]);
}

function scheduleSection() {
  const areas = [chartArea("The price over the day"), chartArea("Your sales and purchases over the day")], listing = h("div");
  const element = section("firm", "Your schedule", pair(...areas), listing);
  function show({ auction, orders, schedule }) {
    element.hidden = !schedule;
    if (!schedule) return;
    const { prices } = schedule, known = schedulePrices(schedule), power = { sell: prices.map(() => 0), buy: prices.map(() => 0) };
    for (const order of orders) for (const [period, quantity] of acceptedOf(order, schedule)) power[order.side][period - 1] += quantity;
    const rows = periodNames(auction).map((time, n) =>
      [n + 1, time, known[n], power.sell[n], power.buy[n], ((power.sell[n] - power.buy[n]) * prices[n] * auction.mtu_minutes) / 60]);
    const columns = [["Period", 0], "Start", ["Price, EUR/MWh", PRICE], ["Sold, MW", POWER], ["Bought, MW", POWER], ["Received, EUR", 2]];
    fill(listing, table("schedule", `Firm, in ${auction.time_zone} time`, columns, rows), known.includes(null) && note("A period has no price where no order sets one."));
    steps(areas[0], auction, [["Price", known]], "EUR/MWh", { height: 260 });
    steps(areas[1], auction, [["Bought", power.buy], ["Sold", power.sell]], "MW", { height: 260 });
  }
  return { element, show };
}
