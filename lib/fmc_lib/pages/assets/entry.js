// Entry of single orders: a curve order, or a block with its links.
"use strict";

function entrySection(desk) {
  const kind = choice("kind", ["Curve order", "Block"], 0, arrange);
  const side = choice("side", ["", "buy", "sell"], 0), first = choice("first", [], 0, () => { last.selectedIndex = Math.max(last.selectedIndex, first.selectedIndex); });
  const last = choice("last", [], 0), length = choice("length", [], 0), heldList = h("div", { id: "held" });
  const [price, quantity, owner] = ["price", "quantity", "owner"].map((id) => input(id, { required: "", size: 9 }));
  const [name, priceEnd, least, parent, group, loop] = ["name", "price-end", "least", "parent", "group", "loop"].map((id) => input(id, { size: 9 }));
  const forOperator = desk.session.role === "operator";
  let held = [], madeId = randomHex(4), minutes;
  side.required = true;
  name.placeholder = "automatic";
  least.placeholder = "100";

  const ofCurve = folded("Interpolated or longer", controls(field("Last MW's price", priceEnd), field("Length", length)));
  const ofBlock = [
    field("Last period", last), note("Give one MW figure for all periods, or one for each, with spaces between."),
    controls(field("Least accepted, %", least), field("Parent's id", parent), field("Exclusive group", group), field("Loop", loop)),
    button("Hold for the next block", firstClick(() => entry.reportValidity() && desk.run(hold))),
  ];
  const entry = form(() => desk.run(send),
    controls(forOperator && field("Participant", owner), field("Kind", kind), field("Side", side), field("Period", first), ofBlock[0], field("Price, EUR/MWh", price), field("MW", quantity), field("Id", name)),
    ofBlock.slice(1, 3), ofCurve, heldList, controls(submit("Enter the order"), ofBlock[3]));

  function arrange() {
    ofCurve.hidden = kind.selectedIndex === 1;
    for (const part of [...ofBlock, heldList]) part.hidden = kind.selectedIndex === 0;
    first.previousSibling.textContent = kind.selectedIndex ? "First period" : "Period";
  }

  function typed() {
    const text = (box) => box.value.trim() || undefined, period = first.selectedIndex + 1;
    const order = { id: text(name) ?? `web-${madeId}`, participant: forOperator ? text(owner) : desk.session.name, side: side.value, price: number(price.value, "Price") };
    if (kind.selectedIndex === 0) {
      const periods = parseInt(length.value) / minutes;
      return { ...order, period, quantity: number(quantity.value, "MW"), price_end: text(priceEnd) && number(priceEnd.value, "Last MW's price"), periods: periods > 1 ? periods : undefined };
    }
    const count = last.selectedIndex - first.selectedIndex + 1, given = quantity.value.trim().split(/,?[\s;]+/).map((figure) => number(figure, "MW"));
    if (count < 1) throw new Error("The last period is before the first.");
    if (given.length !== 1 && given.length !== count) throw new Error(`MW: ${counted(given.length, "figure")} for ${counted(count, "period")}.`);
    return {
      ...order, first_period: period, quantities: given.length === 1 ? Array(count).fill(given[0]) : given,
      min_ratio: text(least) && number(least.value, "Least accepted") / 100, parent: text(parent), exclusive_group: text(group), loop: text(loop),
    };
  }

  function described(order) {
    const [from, to] = periodsOf(order);
    return `${order.id}: ${order.side} ${profile(order)} MW at ${order.price} EUR/MWh in ${from === to ? `period ${from}` : `periods ${from} to ${to}`}`;
  }
  // Without its MW, the form cannot be sent a second time by mistake.
  function next() {
    madeId = randomHex(4);
    for (const box of [name, quantity, priceEnd]) box.value = "";
    quantity.focus();
  }
  function keep(blocks) {
    held = blocks;
    fill(heldList, held.length > 0 && [warning(`Not yet sent; goes with the next block:\n${held.map(described).join("\n")}`), button("Drop what is held", () => keep([]))]);
  }
  function hold() {
    keep([...held, typed()]);
    next();
  }
  async function send() {
    const orders = [...(kind.selectedIndex ? held : []), typed()];
    if (orders.length === 1 && orders[0].loop && !desk.view.orders.some((order) => order.loop === orders[0].loop)) {
      throw new Error('A loop\'s blocks go in together. Press "Hold for the next block" for all but the last.');
    }
    const { stored } = await desk.change("POST", "orders", { [kind.selectedIndex ? "block_orders" : "curve_orders"]: orders });
    if (kind.selectedIndex) keep([]);
    for (const box of [least, parent, group, loop]) box.value = "";
    next();
    return [stored ? `${counted(stored, "order")} stored.` : "The book holds this already.", ...orders.map(described)];
  }

  function open(auction) {
    minutes = auction.mtu_minutes;
    for (const select of [first, last]) setOptions(select, periodOptions(auction));
    setOptions(length, [15, 30, 60].filter((span) => span >= minutes).map((span) => `${span} minutes`));
    keep([]);
  }
  arrange();
  return { element: section("entry", "Enter an order", entry), open };
}
