// Entry of an order for continuous trading, and what became of it.
"use strict";

const ORDER_TYPES = [
  ["Limit", "What does not trade at once rests in the book."],
  ["Immediate or cancel", "What does not trade at once is dropped.", "ioc"],
  ["Fill or kill", "It trades whole and at once, or not at all.", "fok"],
  ["Iceberg", "It rests like a limit order, and others see one slice at a time."],
];
const orderType = (order) => order.restriction?.toUpperCase() ?? (order.peak ? `iceberg, shows ${order.peak}` : "limit");

function outcome({ order, status, filled, reason, fills = [] }) {
  const left = `${shown(order.quantity - filled, POWER)} MW`, traded = sum(fills.map(({ quantity }) => quantity));
  const price = traded > 0 ? ` at ${shown(sum(fills.map((own) => own.price * own.quantity)) / traded, PRICE)} EUR/MWh${fills.length > 1 ? " on average" : ""}` : "";
  const rest = {
    pending: "The coordinator fell silent while the order was on its way, so it may have traded. Your orders below will tell. Do not enter it anew.",
    resting: `${left} rest in the book.`, dropped: `${left} could not trade at once, and are dropped.`,
    cancelled: `${left} are cancelled.`, expired: `${left} have expired.`, refused: "The order was refused.",
  }[status];
  return [filled > 0 && `${order.side === "buy" ? "Bought" : "Sold"} ${shown(filled, POWER)} MW${price}.`, rest, reason].filter(Boolean).join(" ");
}

function ticketSection(desk) {
  const side = choice("side", ["", "buy", "sell"], 0), type = choice("type", ORDER_TYPES.map(([name]) => name), 0, arrange);
  const [price, quantity, peak, owner] = ["price", "quantity", "peak", "owner"].map((id) => input(id, { required: "", size: 9 }));
  const forOperator = desk.session.role === "operator", meaning = note(""), target = h("p", { id: "target" }), send = submit("Enter the order");
  const slice = field("Shown, MW", peak);
  // It changes only once the exchange has said what became of the order, so that sending again counts once.
  let madeId = randomHex(4);
  side.required = true;

  function arrange() {
    slice.hidden = peak.disabled = type.value !== "Iceberg";
    fill(meaning, ORDER_TYPES[type.selectedIndex][1]);
  }

  async function enter() {
    const { path, zone, contract, contracts } = desk.view;
    const order = {
      id: `web-${madeId}`, participant: forOperator ? owner.value.trim() : desk.session.name, zone, ...contract, side: side.value,
      price: number(price.value, "Price"), quantity: number(quantity.value, "MW"),
      restriction: ORDER_TYPES[type.selectedIndex][2], peak: peak.disabled ? undefined : number(peak.value, "Shown"),
    };
    const state = await desk.session.write("POST", `${path}/intraday/orders`, order).catch((error) => {
      if (error.status < 500) madeId = randomHex(4);
      throw error;
    });
    [madeId, quantity.value] = [randomHex(4), ""];
    quantity.focus();
    return [outcome(state), `${order.id}: ${order.side} ${order.quantity} MW at ${order.price} EUR/MWh in ${zone}, ${contracts.name(order)}`];
  }

  // Fills the form in from a row of the book. Nothing is sent.
  function meet(ownSide, level) {
    [side.value, price.value, quantity.value] = [ownSide, level.price, level.quantity];
    quantity.select();
  }

  function show({ zone, contract, contracts, status, problem }) {
    send.disabled = Boolean(problem) || !contracts.isOpen(contract, status) || status.halts.zones.includes(zone);
    fill(target, `In ${zone}, for ${contracts.name(contract)}.`, send.disabled && " No order is taken at present.");
  }

  const entry = form(() => desk.run(enter), target,
    controls(forOperator && field("Participant", owner), field("Side", side), field("Price, EUR/MWh", price), field("MW", quantity)),
    controls(field("Type", type), slice), meaning, controls(send));
  arrange();
  return { element: section("entry", "Enter an order", entry), show, meet };
}
