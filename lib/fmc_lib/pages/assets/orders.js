// The trader's orders: finding them, what became of them, and cancelling.
"use strict";

// An explanation in terms of a price that no order has set would mislead.
function explanation(schedule, order) {
  const periods = order.period ? [] : offers(order).filter(([, quantity]) => quantity).map(([period]) => period);
  const unset = periods.find((period) => schedule?.unset_prices?.includes(period));
  return unset ? `No order sets a price in period ${unset}, so there is none to judge it by.` : own(schedule?.explanations, order.id)?.text;
}

function ordersSection(desk) {
  const search = input("search", { type: "search", oninput: list }), period = choice("only-period", [], 0, list), side = choice("only-side", ["both", "buy", "sell"], 0, list);
  const listing = h("div", { tabindex: -1 }), forOperator = desk.session.role === "operator";
  const cancelAll = button("", firstClick(() => desk.run(() => cancel(found))));
  const filters = controls(field("Find by id or link", search), field("Period", period), field("Side", side), cancelAll);
  let view, found;

  async function cancel(chosen) {
    const gone = withDependants(chosen, view.orders), names = gone.slice(0, 10).map((order) => order.id).join(", ") + (gone.length > 10 ? ", …" : "");
    const sure = await decide(`Cancel ${counted(gone.length, "order")}?`, [
      h("p", {}, names), gone.length > chosen.length && warning(`This includes ${counted(gone.length - chosen.length, "linked block")}: a loop goes whole, and children go with their parent.`),
      holdings(gone, view.auction, forOperator),
    ], [[gone.length > 1 ? "Cancel them" : "Cancel it", true]]);
    if (!sure) return [];
    const { cancelled } = await desk.change("POST", "cancellations", { ids: gone.map((order) => order.id) });
    listing.focus({ preventScroll: true });
    return [`${counted(cancelled, "order")} cancelled.`];
  }

  // A column here is [heading, decimals, an order's cell].
  function orderTable(id, title, orders, given) {
    const columns = [["Id", undefined, (order) => order.id], forOperator && ["Participant", undefined, (order) => order.participant], ...given].filter(Boolean);
    const action = (n) => button("Cancel", firstClick(() => desk.run(() => cancel([orders[n]]))), `Cancel ${orders[n].id}`);
    const rows = orders.map((order) => columns.map(([, , cell]) => cell(order)));
    return orders.length > 0 && table(id, title, columns, rows, { size: 50, action: view.status.state === "open" && action });
  }

  function list() {
    const { auction, orders, schedule } = view, sought = search.value.trim().toLowerCase(), starts = periodNames(auction);
    const named = (order) => [order.id, order.parent, order.exclusive_group, order.loop, forOperator ? order.participant : ""].some((name) => name?.toLowerCase().includes(sought));
    found = orders.filter((order) => (!side.selectedIndex || order.side === side.value) && (!period.selectedIndex || offersIn(order, period.selectedIndex)) && (!sought || named(order)));
    const [curves, blocks, complex] = Object.keys(KINDS).map((kind) => found.filter((order) => kindOf(order) === kind));
    const taken = (order) => own(schedule.accepted[kindOf(order)], order.id), text = (heading, cell) => [heading, undefined, cell];
    const ifAny = (among, key, heading, digits) => among.some((order) => order[key] !== undefined) && [heading, digits, (order) => order[key]];
    const why = (heading) => schedule && text(heading, (order) => explanation(schedule, order));
    const sideOf = text("Side", (order) => order.side), price = ["Price, EUR/MWh", PRICE, (order) => order.price];
    const span = [["First period", 0, (order) => periodsOf(order)[0]], ["Last period", 0, (order) => periodsOf(order)[1]]];
    const terms = [sideOf, price, ifAny(curves, "price_end", "Last MW's price", PRICE), ["MW", POWER, (order) => order.quantity], schedule && ["Accepted, MW", POWER, (order) => taken(order) ?? 0]];

    filters.hidden = orders.length === 0;
    cancelAll.hidden = view.status.state !== "open" || found.length === 0;
    fill(cancelAll, found.length < orders.length ? `Cancel the ${shown(found.length, 0)} found` : `Cancel all ${shown(found.length, 0)}`);
    fill(listing, found.length === 0 && note(orders.length ? "No order matches." : "You have no orders in this book."),
      orderTable("blocks", "Blocks", blocks, [
        schedule && ["Accepted, %", 1, (order) => 100 * (taken(order) ?? 0)], why("Why"), sideOf, price, ...span, text("MW", profile),
        ["MWh", POWER, (order) => energy(order, auction)], ["Least, %", 1, (order) => 100 * (order.min_ratio ?? 1)],
        ifAny(blocks, "parent", "Parent"), ifAny(blocks, "exclusive_group", "Exclusive group"), ifAny(blocks, "loop", "Loop"),
      ]),
      orderTable("longer", "Longer orders", curves.filter((order) => order.periods > 1), [...span, ...terms, why("Why withheld")]),
      orderTable("curves", "Curve orders", curves.filter((order) => !(order.periods > 1)), [["Period", 0, (order) => order.period], text("Start", (order) => starts[order.period - 1]), ...terms]),
      orderTable("complex", "Complex orders", complex, [schedule && text("Active", (order) => (taken(order) ? "yes" : "no")), why("Why"), sideOf, ["Fixed term, EUR", 2, (order) => order.fixed_term ?? 0]]),
      complex.length > 0 && stepsTable(complex, schedule));
  }

  function open(auction) {
    setOptions(period, ["all", ...periodOptions(auction)]);
    [search.value, side.selectedIndex] = ["", 0];
  }
  function show(latest) {
    view = latest;
    list();
  }
  return { element: section("orders", "Your orders", filters, listing), open, show };
}

function removedSection(removed) {
  const rows = removed.map((order) => [order.id, order.participant, moment(order.removed_at), order.reason]);
  return section("removals", "Removed by the operator", warning("These orders take no part in the auction."),
    table("removed", "Removed orders", ["Id", "Participant", "When", "Reason"], rows));
}

function stepsTable(orders, schedule) {
  const ifFirm = (...cells) => (schedule ? cells : []), taken = (order) => own(schedule?.accepted.complex_orders, order.id);
  const stepRows = orders.flatMap((order) => {
    // What a period accepts goes to its best step first.
    const left = [...(taken(order) ?? [])], sign = order.side === "sell" ? 1 : -1;
    return [...order.steps].sort((a, b) => a.period - b.period || sign * (a.price - b.price)).map(({ period, price, quantity }) => {
      const part = Math.min(left[period - 1] ?? 0, quantity), least = Array.isArray(order.min_volume) ? order.min_volume[period - 1] : order.min_volume;
      if (part) left[period - 1] -= part;
      return [order.id, period, least ?? 0, price, quantity, ...ifFirm(part)];
    });
  });
  return table("steps", "Their steps", ["Id", ["Period", 0], ["The period's minimum, MW", POWER], ["Price", PRICE], ["MW", POWER], ...ifFirm(["Accepted, MW", POWER])], stepRows);
}
