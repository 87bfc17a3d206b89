// The tables of continuous trading. Each function gives the content of one part of the page, for a view.
"use strict";

const PRICED = [["MW", POWER], ["EUR/MWh", PRICE]];
const priceOf = ({ prices }, contract) => prices.find((row) => sameContract(row, contract)) ?? {};
const positionIn = ({ positions }, period) => sum(positions.map(({ megawatts }) => megawatts[period - 1]));

// A range, where the periods of a longer contract differ.
function heldOver(view, { period, periods }) {
  const held = Array.from({ length: periods }, (_, n) => positionIn(view, period + n));
  return [...new Set([Math.min(...held), Math.max(...held)].map((value) => shown(value, POWER)))].join(" to ");
}

function closingOf({ contracts, status }, contract) {
  if (!status) return "–";
  if (!contracts.isOpen(contract, status)) return "closed";
  return status.by_clock ? contracts.dayAndTime(contracts.closesAt(contract, status)) : "with the day";
}

function contractFigures(view) {
  const { contract, contracts, status } = view, { average, last, volume = 0 } = priceOf(view, contract);
  const left = contracts.isOpen(contract, status) && status.by_clock && timeLeft(new Date(contracts.closesAt(contract, status)).toISOString());
  return figures([
    ["Closes", [closingOf(view, contract), left].filter(Boolean).join(", ")], ["Volume-weighted, EUR/MWh", shown(average, PRICE)],
    ["Last, EUR/MWh", shown(last, PRICE)], ["Traded, MW", shown(volume, POWER)], ["Your net sales, MW", heldOver(view, contract)],
  ]);
}

function bookTables({ book, zone }, meet) {
  if (!book) return note("There is no book to show.");
  const side = (id, title, verb) => table(id, title, PRICED, book[id].map(({ quantity, price }) => [quantity, price]), {
    action: (n) => button(verb, () => meet(verb.toLowerCase(), book[id][n]), `${verb} at ${shown(book[id][n].price, PRICE)}`),
  });
  return [h("div", { class: "sides" }, side("bids", "Bids", "Sell"), side("asks", "Asks", "Buy")),
    note(`Orders of every zone, as far as the network lets them reach ${zone}. A button fills in the form.`)];
}

function contractsTable(view, pick) {
  const { offered, contracts } = view;
  const rows = offered.map((contract) => {
    const { average, volume } = priceOf(view, contract);
    return [contracts.name(contract), closingOf(view, contract), volume, average];
  });
  return table("contracts", "MW traded, and volume-weighted price", ["Delivery", "Closes", ...PRICED], rows, {
    rowClass: (n) => (sameContract(offered[n], view.contract) ? "chosen" : undefined),
    action: (n) => button("Show", () => pick(n), `Show ${rows[n][0]}`),
  });
}

function tradesTable({ trades, contracts, zone }) {
  const rows = trades.toReversed().map((trade) =>
    [contracts.time(Date.parse(trade.at)), contracts.name(trade), [...new Set([trade.sell_zone, trade.buy_zone])].join(" to "), trade.quantity, trade.price]);
  return table("trades", `The latest in ${zone}`, ["Time", "Delivery", "Where", ...PRICED], rows);
}

function ordersTable({ orders, contracts, forOperator }, cancel) {
  const states = [...orders.values()].reverse(), rests = ({ status }) => ["resting", "pending"].includes(status);
  states.sort((one, other) => rests(other) - rests(one));
  const rows = states.map(({ order, status, filled, reason }) => [...forOperator(order.participant), contracts.name(order),
    order.side, order.quantity, order.price, filled, orderType(order), reason ? `${status}: ${reason}` : status, order.zone, order.id]);
  const columns = [...forOperator("Participant"), "Delivery", "Side", ...PRICED, ["Filled, MW", POWER], "Type", "State", "Zone", "Id"];
  return table("orders", "Those that rest come first", columns, rows, {
    size: 100, rowClass: (n) => (states[n].status === "pending" ? "marked" : undefined),
    action: (n) => rests(states[n]) && button("Cancel", firstClick(() => cancel(states[n].order)), `Cancel ${states[n].order.id}`),
  });
}

function fillsTable({ fills, contracts, forOperator }) {
  const rows = fills.toReversed().map((trade) => [...forOperator(trade.participant), contracts.time(Date.parse(trade.at)), trade.order, trade.zone, contracts.name(trade),
    trade.side, trade.quantity, trade.price, (trade.side === "sell" ? 1 : -1) * contracts.megawattHours(trade) * trade.price]);
  return table("fills", "The latest first", [...forOperator("Participant"), "Time", "Order", "Zone", "Delivery", "Side", ...PRICED, ["Received, EUR", 2]], rows, { size: 100 });
}

function positionTable(view) {
  const { auction, contracts, positions, zone } = view, markets = { "day-ahead": "Day-ahead", "intraday auctions": "Intraday auctions", continuous: "Continuous" };
  const rows = contracts.lasting(auction.mtu_minutes).filter(({ period }) => positions.some((held) => Object.values(held.markets).some((sold) => sold[period - 1])))
    .map((contract) => [contracts.name(contract), ...Object.keys(markets).map((market) => sum(positions.map((held) => held.markets[market]?.[contract.period - 1] ?? 0))), positionIn(view, contract.period)]);
  return [table("position", `Net sales in ${zone}, MW`, ["Delivery", ...[...Object.values(markets), "In all"].map((name) => [name, POWER])], rows),
    note("Purchases are below 0. This exchange does not know of nominations, price-difference bids or trades at another.")];
}
