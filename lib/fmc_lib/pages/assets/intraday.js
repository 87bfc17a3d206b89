// The page of continuous trading: one day, zone and contract at a time, kept up by two streams.
"use strict";

const MOST_TRADES = 200;

// A section whose content is drawn again only when what it `dependsOn` has changed.
function livePart(id, title, dependsOn, draw) {
  const content = h("div");
  let last = [];
  function show(view) {
    const now = dependsOn(view);
    if (now.some((value, n) => value !== last[n])) redraw(content, draw(view));
    last = now;
  }
  return { element: section(id, title, content), show };
}

async function intradayDesk(session) {
  const days = (await ask("v1/auctions")).auctions.filter(({ intraday }) => !intraday);
  const books = days.flatMap((auction) => auction.zones.map((zone) => ({ auction, zone, path: `v1/auctions/${encodeURIComponent(auction.auction)}` })));
  if (books.length === 0) return fill(main, session.banner, note("This exchange has no day to trade yet."));
  const receipt = receipts(), desk = { session, run: receipt.run, view: null }, ticket = ticketSection(desk), statement = statementSection(session);
  const picker = choice("book", books.map(({ auction, zone }) => `${auction.auction}, ${zone}`), 0, chooseDay);
  const length = choice("length", [], 0, chooseLength), delivery = choice("contract", [], 0, () => chooseContract(delivery.selectedIndex));
  const day = note(""), summary = h("div", { id: "summary" }), fault = h("div"), gate = sessionSection();
  const open = ({ status }) => `${status?.state} ${status?.first_open_period}`;
  const [book, contracts, trades, orders, fills, position] = [
    livePart("book-section", "Book", (view) => [view.book, view.contract], (view) => bookTables(view, ticket.meet)),
    livePart("contracts-section", "Contracts", (view) => [view.contract, view.prices, open(view)], (view) => contractsTable(view, showContract)),
    livePart("trades-section", "Trades", (view) => [view.trades], tradesTable),
    livePart("orders-section", "Your orders", (view) => [view.orders], (view) => ordersTable(view, cancel)),
    livePart("fills-section", "Your trades", (view) => [view.fills], fillsTable),
    livePart("position-section", "Your position", (view) => [view.positions], positionTable),
  ];
  let endOwn, endMarket, asked = 0;

  function update(changes) {
    const view = Object.assign(desk.view, changes);
    for (const part of [gate, ticket, book, contracts, trades, orders, fills, position]) part.show(view);
    redraw(summary, contractFigures(view));
  }
  const complain = (reason) => redraw(fault, warning(`Your orders and trades may be out of date: ${reason}`));

  async function readPositions() {
    const { path, zone } = desk.view, turn = ++asked;
    const answer = await session.read(`${path}/positions`).catch((error) => complain(error.message));
    if (answer && turn === asked) update({ positions: answer.positions.filter((held) => held.zone === zone) });
  }

  function cancel({ id, participant }) {
    const path = `${desk.view.path}/intraday/orders/${encodeURIComponent(id)}?${new URLSearchParams({ participant })}`;
    desk.run(async () => [outcome(await session.write("DELETE", path, {}))]);
  }

  function chooseDay() {
    const chosen = books[picker.selectedIndex], { auction, path } = chosen;
    const forOperator = (...cells) => (session.role === "operator" ? cells : []);
    desk.view = { ...chosen, forOperator, contracts: contractsOf(auction), prices: [], trades: [], orders: new Map(), fills: [], positions: [] };
    fill(day, `Delivery on ${auction.delivery_day}. Times are those of ${auction.time_zone}.`);
    setOptions(length, contractLengths(auction).map((minutes) => `${minutes} minutes`));
    receipt.clear();
    statement.show(null);
    chooseLength();
    readPositions();
    endOwn?.();
    endOwn = session.listen(`${path}/intraday/events`, {
      orders(changed) {
        fill(fault);
        update({ orders: new Map([...desk.view.orders, ...changed.orders.map((state) => [JSON.stringify([state.order.participant, state.order.id]), state])]) });
      },
      fills(more) {
        if (more.fills.length === 0) return;
        update({ fills: [...desk.view.fills, ...more.fills] });
        readPositions();
      },
      problem: ({ status, detail }) => status === 404 || complain(detail),
    });
  }

  // Keeps to the time of day.
  function chooseLength() {
    const { contracts: all, contract } = desk.view, offered = all.lasting(parseInt(length.value));
    desk.view.offered = offered;
    setOptions(delivery, offered.map(all.name));
    chooseContract(Math.max(0, offered.findLastIndex(({ period }) => period <= contract?.period)));
  }

  function showContract(n) {
    chooseContract(n);
    delivery.focus();
  }

  function chooseContract(n) {
    const { path, zone, offered } = desk.view, contract = offered[n];
    delivery.selectedIndex = n;
    update({ contract, book: null });
    endMarket?.();
    endMarket = listen(`${path}/intraday/zones/${encodeURIComponent(zone)}/events?${new URLSearchParams(contract)}`, {}, {
      status: takeStatus,
      book: (latest) => update({ book: latest }),
      prices: ({ contracts: prices }) => update({ prices }),
      trades(more) {
        const known = desk.view.trades, fresh = more.trades.filter(({ number }) => number > (known.at(-1)?.number ?? -1));
        update({ trades: [...known, ...fresh].slice(-MOST_TRADES) });
      },
      problem: (problem) => update({ problem, book: null }),
    });
  }

  // The page opens on the first open contract. Later it never moves by itself, lest an order go to another.
  function takeStatus(status) {
    const { status: before, offered, contracts: all, contract, path, auction } = desk.view;
    update({ status, problem: null });
    if (status.state !== before?.state) statement.show(status.state === "closed" && `${path}/intraday/statement`, auction.time_zone);
    if (before && status.cross_zonal !== before.cross_zonal) readPositions(); // An auction may have ended.
    const first = offered.findIndex((other) => all.isOpen(other, status));
    if (!before && first >= 0 && !all.isOpen(contract, status)) chooseContract(first);
  }

  fill(main, session.banner, controls(field("Day and zone", picker), field("Length", length), field("Delivery", delivery)), day, fault, gate.element, summary,
    pair(book.element, ticket.element), orders.element, fills.element, pair(contracts.element, trades.element), position.element, statement.element, receipt.element);
  // Of the days with a result, the first that is not over, or else the latest.
  const cleared = books.filter(({ auction }) => ["firm", "decoupled"].includes(auction.state));
  const ahead = cleared.findLast(({ auction }) => Date.parse(auction.starts_at) + (auction.periods - 1) * auction.mtu_minutes * 60000 > Date.now() + clockAhead);
  picker.selectedIndex = Math.max(0, books.findIndex(({ auction }) => auction === (ahead ?? cleared[0])?.auction));
  picker.focus();
  chooseDay();
  setInterval(() => redraw(summary, contractFigures(desk.view)), 1000);
}

main.before(h("nav", {}, h("a", { href: "./" }, "Auctions")));
signIn(intradayDesk);
