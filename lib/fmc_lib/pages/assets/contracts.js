// The contracts of a day of continuous trading, and the state of its session.
"use strict";

const sameContract = (one, other) => one.period === other.period && one.periods === other.periods;
const contractLengths = (auction) => [15, 30, 60].filter((minutes) => minutes >= auction.mtu_minutes && minutes <= auction.periods * auction.mtu_minutes);

// What the page says of a day's contracts, each of which is a {period, periods}.
function contractsOf(auction) {
  const spans = periodSpans(auction), hours = auction.mtu_minutes / 60;
  const clock = (more) => new Intl.DateTimeFormat("en-GB", { hour: "2-digit", minute: "2-digit", timeZone: auction.time_zone, ...more }).format;
  return {
    time: clock({ second: "2-digit" }),
    dayAndTime: clock({ weekday: "short" }),
    name: ({ period, periods }) => `${spans[period - 1][0]} to ${spans[period + periods - 2]?.[1] ?? "?"}`,
    closesAt: ({ period }, status) => Date.parse(auction.starts_at) + ((period - 1) * auction.mtu_minutes - status.closing_minutes) * 60000,
    isOpen: ({ period }, status) => status?.state === "open" && period >= (status.first_open_period ?? Infinity),
    megawattHours: ({ periods, quantity }) => quantity * periods * hours,
    lasting(minutes) {
      const periods = minutes / auction.mtu_minutes;
      return Array.from({ length: Math.floor(auction.periods / periods) }, (_, n) => ({ period: n * periods + 1, periods }));
    },
  };
}

// [title, meaning] for a problem of the market's stream.
function marketProblem({ status, detail }) {
  if (status === 404) return ["Continuous trading has not opened for this day", "It opens after the day-ahead result, and appears here when it does."];
  if (status === 503) return ["The coordinator is away", `New orders are refused, and none can be cancelled until it is back. Your trades stay firm, and your resting orders may still trade.\n${detail}`];
  return ["The market cannot be shown", `What you see may be out of date. ${detail}`];
}

function sessionSection() {
  const element = h("section", { id: "gate", "aria-live": "polite" });
  let last;
  function show({ status, problem, zone }) {
    // A screen reader says it all again on each drawing, so the count of trades is no reason for one.
    const told = JSON.stringify([{ ...status, trades: 0, confirmed_trades: 0, first_open_period: 0 }, problem, zone]);
    if (told === last) return;
    last = told;
    const halted = status?.halts.zones ?? [], trading = !problem && status?.state === "open" && !halted.includes(zone);
    element.className = trading ? "open" : "closed";
    if (problem) {
      const [title, meaning] = marketProblem(problem);
      return redraw(element, h("h2", {}, title), problem.status === 404 ? note(meaning) : warning(meaning));
    }
    if (!status) return redraw(element, note("Connecting…"));
    if (status.state === "closed") return redraw(element, h("h2", {}, "Trading has closed"), note("Orders that still rested have expired. Your trades are firm."));
    redraw(element, h("h2", {}, trading ? "Trading is open" : `Trading is halted in ${zone}`),
      note(status.by_clock ? `Each contract closes ${counted(status.closing_minutes, "minute")} before its delivery.` : "Contracts stay open until the operator closes the day."),
      !trading && warning(`The operator has halted ${zone}. It takes no orders, and those that rest there do not trade.`),
      !status.cross_zonal && warning(`Trading between zones is paused${status.paused_because ? `: ${status.paused_because}` : ""}. Orders meet only within their own zone.`),
      halted.filter((other) => other !== zone).map((other) => warning(`The operator has halted ${other}, so its orders are out of reach.`)),
      status.halts.borders.map(({ from, to }) => warning(`The operator has halted the border of ${from} and ${to}. No new trade crosses it.`)));
  }
  return { element, show };
}
