// What every page is built from. Nothing here, or in any page, turns text into markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
const PRICE = 2, POWER = 1, MONEY = 0;

// An id may be "constructor", which every object has.
const own = (object, key) => (object && Object.hasOwn(object, key) ? object[key] : undefined);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const counted = (count, noun) => `${shown(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
const euros = (amount) => `${shown(amount, MONEY)} EUR`;
const present = (children) => children.flat(3).filter((child) => child instanceof Node || typeof child === "string");

function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

const fill = (element, ...children) => element.replaceChildren(...present(children));

// As `fill`, for what changes under the reader's hands: the keyboard's focus and the scrolling stay where they were.
function redraw(element, ...children) {
  const label = element.contains(document.activeElement) && document.activeElement.ariaLabel;
  const scrolled = [...element.querySelectorAll(".scroll")].map(({ scrollLeft, scrollTop }) => [scrollLeft, scrollTop]);
  fill(element, ...children);
  element.querySelectorAll(".scroll").forEach((area, n) => area.scrollTo(...(scrolled[n] ?? [0, 0])));
  if (label) [...element.querySelectorAll("[aria-label]")].find(({ ariaLabel }) => ariaLabel === label)?.focus({ preventScroll: true });
}

const note = (text) => h("p", { class: "note" }, text);
const warning = (text) => h("p", { class: "alert", role: "alert" }, text);
const pair = (left, right) => h("div", { class: "pair" }, h("div", {}, left), h("div", {}, right));
const section = (id, title, ...children) => h("section", { id }, h("h2", {}, title), children);
const folded = (title, ...children) => h("details", {}, h("summary", {}, title), children);
const field = (label, control) => h("label", {}, label, control);
const button = (text, onclick, label) => h("button", { type: "button", onclick, "aria-label": label }, text);
const figures = (pairs) =>
  h("dl", { class: "figures" }, pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));

// Rounds half up, as publications do. A solver's 2.6749999999 counts as the half that it stands for.
const formats = [];
function shown(value, digits) {
  if (value === null || value === undefined) return "–";
  formats[digits] ??= new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return formats[digits].format(Number(value.toFixed(9))).replace(/^-(?=[0.]*$)/, "");
}

// Its `selectedIndex` is the choice.
function choice(id, options, selected, onchange) {
  const select = h("select", { id, onchange }, options.map((option) => h("option", {}, option)));
  select.selectedIndex = selected;
  return select;
}

// Local times. The hour that comes twice carries its offset.
function periodNames(auction) {
  const starts = Array.from({ length: auction.periods }, (_, n) => Date.parse(auction.starts_at) + n * auction.mtu_minutes * 60000);
  const clock = (more) => new Intl.DateTimeFormat("en-GB", { hour: "2-digit", minute: "2-digit", timeZone: auction.time_zone, ...more });
  const names = starts.map(clock().format), withOffset = clock({ timeZoneName: "shortOffset" });
  return names.map((name, n) => (names.indexOf(name) === names.lastIndexOf(name) ? name : withOffset.format(starts[n])));
}

// Each period from its start to its end.
function periodSpans(auction) {
  const starts = periodNames(auction), last = Date.parse(auction.starts_at) + auction.periods * auction.mtu_minutes * 60000;
  const end = new Date(last).toLocaleTimeString("en-GB", { hour: "2-digit", minute: "2-digit", timeZone: auction.time_zone }).replace("00:00", "24:00");
  return starts.map((start, n) => [start, starts[n + 1] ?? end]);
}

// In the reader's own time, unless a zone is given.
const moment = (time, timeZone) => new Date(time).toLocaleString("en-GB", {
  weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", second: "2-digit", timeZoneName: "short", timeZone,
});

const auctionKind = ({ intraday }) => (intraday ? `intraday, after ${intraday.day_ahead}` : "day-ahead");

// [1, 2, 3, 7] is "periods 1 to 3, 7".
function periodRanges(periods) {
  const starts = periods.filter((period) => !periods.includes(period - 1)), ends = periods.filter((period) => !periods.includes(period + 1));
  return `period${periods.length > 1 ? "s" : ""} ${starts.map((start, n) => (start === ends[n] ? start : `${start} to ${ends[n]}`)).join(", ")}`;
}

// What a status says is missing before the gate, and where a status or a result rests on a fallback domain.
function statusWarnings({ warnings = [], fallback_periods: fallbacks = {} }) {
  const standIns = Object.entries({ spanning: "one spanned from the neighbouring periods", default: "the default domain" }).map(([kind, name]) => {
    const periods = Object.keys(fallbacks).filter((period) => fallbacks[period] === kind).map(Number);
    return periods.length > 0 && warning(`Fallback in ${periodRanges(periods)}: no domain was calculated, and ${name} stands in.`);
  });
  return [...warnings.map(({ party, text }) => warning(`${party}: ${text}`)), ...standIns];
}
