// The trading page of the auctions: one book at a time.
"use strict";

const LOOK_EVERY = 1000;

async function listBooks() {
  return (await ask("v1/auctions")).auctions.flatMap((auction) => auction.zones.map((zone) => {
    const path = `v1/auctions/${encodeURIComponent(auction.auction)}`;
    return { auction, path, book: `${path}/zones/${encodeURIComponent(zone)}`, label: `${auction.auction}${auction.intraday ? " (intraday)" : ""}, ${zone}` };
  }));
}

async function tradingDesk(session) {
  let books = await listBooks(), chosen, loads = 0;
  if (books.length === 0) return fill(main, session.banner, note("This exchange has no auction yet."));
  // What the sections share. `view` is the chosen book as it was last read.
  const receipt = receipts(), desk = { session, run: receipt.run, load, change, view: null };
  const gate = gateSection(), entry = entrySection(desk), orders = ordersSection(desk), curve = curveSection(), schedule = scheduleSection();
  const statement = statementSection(session), trading = pair(entry.element, uploadSection(desk)), removals = h("div"), fault = h("div"), day = note("");
  const content = h("div", {}, gate.element, removals, trading, schedule.element, statement.element, curve.element, orders.element);
  const picker = choice("book", [], 0, choose);

  async function load() {
    const { auction, path, book } = chosen, turn = ++loads;
    const status = await ask(path), held = await session.read(`${book}/orders`), { removed } = await session.read(`${book}/removals`);
    const firm = ["firm", "decoupled"].includes(status.state) ? await session.read(`${book}/schedule`) : null;
    held.curve_orders?.sort((a, b) => a.period - b.period || a.price - b.price);
    const view = { auction, path, book, status, removed, schedule: firm, orders: Object.keys(KINDS).flatMap((kind) => held[kind] ?? []) };
    if (turn !== loads) return view;
    desk.view = view;
    [content.hidden, trading.hidden] = [false, status.state !== "open"];
    fill(fault);
    gate.show(status, auction.time_zone);
    fill(removals, removed.length > 0 && removedSection(removed));
    for (const part of [schedule, curve, orders]) part.show(view);
    statement.show(firm && `${path}/statement`, auction.time_zone);
    return view;
  }
  const complain = (error) => fill(fault, warning(`What you see may be out of date: ${error.message}`));
  const reload = () => load().catch(complain);

  // Even a write without an answer may have changed the book.
  function change(method, route, body, book = chosen.book) {
    return session.write(method, `${book}/${route}`, body).finally(reload);
  }

  function choose() {
    chosen = books[picker.selectedIndex];
    const { auction } = chosen;
    [content.hidden, desk.view] = [true, null];
    receipt.clear();
    fill(day, `Delivery on ${auction.delivery_day}: ${counted(auction.periods, "period")} of ${auction.mtu_minutes} minutes, in ${auction.time_zone} time.`,
      auction.intraday && ` The auction is ${auctionKind(auction)}, and trades from ${periodNames(auction)[(auction.intraday.first_period ?? 1) - 1]}.`);
    for (const part of [entry, curve, orders]) part.open(auction);
    reload();
  }

  function offer(latest, selected) {
    books = latest;
    setOptions(picker, books.map(({ label }) => label));
    picker.selectedIndex = books.findIndex(({ book }) => book === selected.book);
  }

  // The gate may close, be postponed or give way to a result while the page is open.
  async function watch() {
    const { view } = desk;
    try {
      const moved = view && !view.schedule && JSON.stringify(await ask(view.path)) !== JSON.stringify(view.status);
      if (moved || fault.hasChildNodes()) await load();
    } catch (error) {
      complain(error);
    }
    setTimeout(watch, fault.hasChildNodes() ? 5 * LOOK_EVERY : LOOK_EVERY);
  }

  const refresh = button("Refresh", () => listBooks().then((latest) => offer(latest, chosen)).then(load).catch(complain));
  fill(main, session.banner, controls(field("Auction and zone", picker), refresh), day, fault, content, receipt.element);
  // The page opens on the gate that closes next.
  const closing = books.filter(({ auction }) => auction.state === "open" && Date.parse(auction.closes_at) > Date.now() + clockAhead);
  offer(books, closing.sort((a, b) => a.auction.closes_at.localeCompare(b.auction.closes_at))[0] ?? books[0]);
  picker.focus();
  choose();
  watch();
}

main.before(h("nav", {}, h("a", { href: "intraday" }, "Continuous trading")));
signIn(tradingDesk);
