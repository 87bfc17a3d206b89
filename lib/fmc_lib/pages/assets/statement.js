// The caller's statement, once it is settled.
"use strict";

function statementSection(session) {
  const content = h("div"), element = section("money", "Your statement", content);
  const ifOperator = (...cells) => (session.role === "operator" ? cells : []);
  let timer, current;

  function list({ lines, balances }, timeZone) {
    const rows = lines.map((line) => [...ifOperator(`${line.role} ${line.name}`), line.item, line.entry, line.amount, line.reason]);
    const clock = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", timeZoneName: "short", timeZone });
    const deliveries = lines.flatMap((line) => (line.deliveries ?? []).map(({ where, period, start, end, mwh, price, amount }) =>
      [...ifOperator(`${line.role} ${line.name}`), where, period, mwh, price, amount, clock.format(new Date(start)), clock.format(new Date(end)), line.item]));
    const columns = [...ifOperator("Account"), "Where", ["Period", 0], ["Sold, MWh", 3], ["Price, EUR/MWh", PRICE], ["Received, EUR", 2], "From", "To", "Item"];
    fill(content,
      session.role !== "operator" && figures([["Balance, to receive if above 0", `${shown(sum(balances.map(({ amount }) => amount)), 2)} EUR`]]),
      table("statement", "Booked", [...ifOperator("Account"), "Item", "Entry", ["Received, EUR", 2], "Reason"], rows),
      deliveries.length > 0 && [table("deliveries", "By period", columns, deliveries, { size: 100 }),
        note("What you bought or pay is below 0. Only the booked sums are rounded to the cent, and they are worked out at unrounded prices.")]);
  }

  // Without a `path` there is nothing to settle yet.
  async function show(path, timeZone) {
    clearTimeout(timer);
    if (path !== current) fill(content);
    [current, element.hidden] = [path, !path];
    if (!path) return;
    const answer = await session.read(path).catch((error) => error);
    if (path !== current) return;
    if (!(answer instanceof Error)) return list(answer, timeZone);
    fill(content, answer.status === 404 ? note("It appears here once the exchange has settled.") : warning(answer.message));
    timer = setTimeout(show, 5000, path, timeZone);
  }
  return { element, show };
}
