// A participant's orders and schedule. The token stays in this page's memory, and goes only to its exchange.
"use strict";

const HINTS = [
  ["decimal", "Decimal mark", [".", ","]],
  ["date_order", "Dates", ["dmy", "mdy"]],
  ["price_unit", "Price unit", ["EUR/MWh", "ct/kWh", "EUR/kWh"]],
  ["encoding", "Code page", ["utf-8", "cp1250", "cp1251", "cp1252", "cp1253"]],
];

function signIn() {
  const token = h("input", { id: "token", type: "password", autocomplete: "off", required: "" }), fault = h("div");
  async function onsubmit(event) {
    event.preventDefault();
    const headers = { Authorization: `Bearer ${token.value.trim()}` };
    try {
      desk(headers, await ask("v1/caller", { headers }), (await ask("v1/auctions")).auctions.filter((auction) => auction.zones.length));
    } catch (error) {
      fill(fault, warning(`Not signed in: ${error.message}`));
    }
  }
  fill(main, section("sign-in", "Sign in",
    h("form", { class: "controls", onsubmit }, field("Your token from this exchange", token), h("button", { type: "submit" }, "Sign in")), fault));
  token.focus();
}

function desk(headers, caller, auctions) {
  const leave = h("button", { type: "button", onclick: signIn }, "Sign out"), who = h("p", {}, `Signed in as ${caller.name}.`);
  if (auctions.length === 0) return fill(main, who, leave, note("This exchange has no auction yet."));
  const books = auctions.flatMap((auction) => auction.zones.map((zone) => ({ auction, zone })));
  const picker = choice("book", books.map(({ auction, zone }) => `${auction.auction}, ${zone}`), 0, () => { fill(receipt); load(); });
  const receipt = h("div", { id: "receipt", role: "status" }), content = h("div");
  const paths = () => {
    const { auction, zone } = books[picker.selectedIndex], path = `v1/auctions/${encodeURIComponent(auction.auction)}`;
    return { auction, path, book: `${path}/zones/${encodeURIComponent(zone)}` };
  };
  const upload = uploadSection(async (file, method, query) => {
    try {
      const { stored, notes } = await ask(`${paths().book}/orders?${query}`, { method, body: file, headers: { ...headers, "Content-Type": "application/octet-stream" } });
      fill(receipt, h("p", {}, `${counted(stored, "order")} stored.`), (notes ?? []).map(note));
      await load();
    } catch (error) {
      fill(receipt, warning(`${error.status < 500 ? "Nothing was stored." : "It may not have arrived. Sending it again is harmless."}\n${error.message}`));
    }
  }, receipt);

  async function load() {
    const { auction, path, book } = paths();
    try {
      const { state } = await ask(path), orders = await ask(`${book}/orders`, { headers });
      const schedule = ["firm", "decoupled"].includes(state) ? await ask(`${book}/schedule`, { headers }) : null;
      if (paths().book !== book) return;
      upload.hidden = state !== "open";
      fill(content,
        state === "closed" && note("The gate has closed, and there is no firm result yet."),
        state === "decoupled" && warning("This exchange was decoupled, and cleared alone."),
        schedule && scheduleSection(auction, orders, schedule), ordersSection(orders, schedule),
        orders.complex_orders && complexSection(orders.complex_orders, schedule));
    } catch (error) {
      fill(content, warning(error.message));
    }
  }

  upload.hidden = true;
  fill(main, who, h("div", { class: "controls" }, field("Auction and zone", picker), h("button", { type: "button", onclick: load }, "Refresh"), leave), upload, content);
  picker.focus();
  load();
}

function uploadSection(send, receipt) {
  const file = h("input", { id: "file", type: "file", required: "" });
  const mode = choice("mode", ["are refused", "are replaced"], 0);
  const hints = HINTS.map(([name, , options]) => choice(name, ["as the file shows", ...options], 0));
  function onsubmit(event) {
    event.preventDefault();
    const stated = hints.filter((select) => select.selectedIndex).map((select) => [select.id, select.value]);
    send(file.files[0], mode.selectedIndex ? "PUT" : "POST", new URLSearchParams(stated));
  }
  return section("upload", "Upload orders",
    note("CSV, XLSX or JSON. A table needs the columns period, side, price and quantity. All of the file is stored, or none."),
    h("form", { onsubmit },
      h("div", { class: "controls" }, field("File", file), field("Changes to stored orders", mode), h("button", { type: "submit" }, "Upload")),
      folded("If the file is ambiguous", h("div", { class: "controls" }, hints.map((select, n) => field(HINTS[n][1], select))))),
    receipt);
}

const lastPeriod = (order) => order.period + (order.periods ?? 1) - 1;

// An explanation in terms of a price that no order has set would mislead.
function explanation(schedule, order) {
  const periods = order.steps?.map((step) => step.period) ?? order.quantities?.flatMap((quantity, n) => (quantity ? [order.first_period + n] : [])) ?? [];
  const unset = periods.find((period) => schedule?.unset_prices?.includes(period));
  return unset ? `No order sets a price in period ${unset}, so there is none to judge it by.` : own(schedule?.explanations, order.id)?.text;
}

function scheduleSection(auction, { curve_orders: curves = [], block_orders: blocks = [], complex_orders: complex = [] }, { accepted, prices, unset_prices: unset = [] }) {
  const power = { sell: prices.map(() => 0), buy: prices.map(() => 0) };
  for (const order of curves) {
    for (let period = order.period; period <= lastPeriod(order); period++) power[order.side][period - 1] += own(accepted.curve_orders, order.id) ?? 0;
  }
  for (const order of complex) own(accepted.complex_orders, order.id)?.forEach((quantity, n) => { power[order.side][n] += quantity; });
  for (const block of blocks) {
    block.quantities.forEach((quantity, n) => { power[block.side][block.first_period - 1 + n] += quantity * (own(accepted.block_orders, block.id) ?? 0); });
  }
  const rows = periodNames(auction).map((time, n) =>
    [n + 1, time, unset.includes(n + 1) ? null : prices[n], power.sell[n], power.buy[n], ((power.sell[n] - power.buy[n]) * prices[n] * auction.mtu_minutes) / 60]);
  const columns = [["Period", 0], "Start", ["Price, EUR/MWh", PRICE], ["Sold, MW", POWER], ["Bought, MW", POWER], ["Received, EUR", 2]];
  return section("firm", "Your schedule", table("schedule", `Firm, in ${auction.time_zone} time`, columns, rows),
    unset.length > 0 && note("A period has no price where no order sets one."));
}

function ordersSection({ curve_orders: curves = [], block_orders: blocks = [] }, schedule) {
  const ifFirm = (...cells) => (schedule ? cells : []), taken = (kind, id) => own(schedule?.accepted[kind], id) ?? 0;
  const why = (order) => explanation(schedule, order);
  const ifLoops = (...cells) => (blocks.some((block) => block.loop) ? cells : []);
  const blockRows = blocks.map((block) => [
    block.id, ...ifFirm(100 * taken("block_orders", block.id), why(block)),
    block.side, block.price, block.first_period, block.first_period + block.quantities.length - 1, ...ifLoops(block.loop),
  ]);
  const sorted = [...curves].sort((a, b) => a.period - b.period || a.price - b.price), longer = sorted.filter((order) => order.periods > 1);
  const terms = (order) => [order.side, order.price, order.price_end, order.quantity, ...ifFirm(taken("curve_orders", order.id))];
  const termColumns = ["Side", ["Price", PRICE], ["Last MW's price", PRICE], ["MW", POWER], ...ifFirm(["Accepted, MW", POWER])];
  return section("orders", "Your orders",
    table("blocks", "Blocks", ["Id", ...ifFirm(["Accepted, %", 1], "Why"), "Side", ["Price", PRICE], ["First period", 0], ["Last period", 0], ...ifLoops("Loop")], blockRows),
    longer.length > 0 && table("longer", "Longer orders", ["Id", ["First period", 0], ["Last period", 0], ...termColumns, ...ifFirm("Why withheld")],
      longer.map((order) => [order.id, order.period, lastPeriod(order), ...terms(order), ...ifFirm(why(order))])),
    table("curves", "Curve orders", ["Id", ["Period", 0], ...termColumns],
      sorted.filter((order) => !(order.periods > 1)).map((order) => [order.id, order.period, ...terms(order)])));
}

function complexSection(orders, schedule) {
  const ifFirm = (...cells) => (schedule ? cells : []), taken = (order) => own(schedule?.accepted.complex_orders, order.id);
  const rows = orders.map((order) =>
    [order.id, ...ifFirm(taken(order) ? "yes" : "no", explanation(schedule, order)), order.side, order.fixed_term ?? 0]);
  const stepRows = orders.flatMap((order) => {
    // What a period accepts goes to its best step first.
    const left = [...(taken(order) ?? [])], sign = order.side === "sell" ? 1 : -1;
    return [...order.steps].sort((a, b) => a.period - b.period || sign * (a.price - b.price)).map(({ period, price, quantity }) => {
      const part = Math.min(left[period - 1] ?? 0, quantity), least = Array.isArray(order.min_volume) ? order.min_volume[period - 1] : order.min_volume;
      if (part) left[period - 1] -= part;
      return [order.id, period, least ?? 0, price, quantity, ...ifFirm(part)];
    });
  });
  return section("complex-orders", "Your complex orders",
    table("complex", "Complex orders", ["Id", ...ifFirm("Active", "Why"), "Side", ["Fixed term, EUR", 2]], rows),
    table("steps", "Their steps", ["Id", ["Period", 0], ["The period's minimum, MW", POWER], ["Price", PRICE], ["MW", POWER], ...ifFirm(["Accepted, MW", POWER])], stepRows));
}

signIn();
