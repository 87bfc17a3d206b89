// What every page is built from. Nothing here, or in any page, turns text into markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
const MOST_ROWS = 300;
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
const note = (text) => h("p", { class: "note" }, text);
const warning = (text) => h("p", { class: "alert", role: "alert" }, text);
const pair = (left, right) => h("div", { class: "pair" }, h("div", {}, left), h("div", {}, right));
const section = (id, title, ...children) => h("section", { id }, h("h2", {}, title), children);
const folded = (title, ...children) => h("details", {}, h("summary", {}, title), children);
const field = (label, control) => h("label", {}, label, control);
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

// A column is a heading, or a heading and its decimals. A cell is text, a number, or {text, href}.
function table(id, title, columns, rows, rowClass = () => undefined) {
  const headings = columns.map((column) => [column].flat()[0]), digits = columns.map((column) => [column].flat()[1]);
  const cell = (value, n) => {
    if (digits[n] !== undefined) return h("td", { class: "number" }, shown(value, digits[n]));
    const text = value?.text ?? value ?? "";
    return h("td", { class: text.length > 22 ? "long" : "short" }, value?.href ? h("a", { href: value.href }, text) : text);
  };
  const head = h("tr", {}, headings.map((text, n) => h("th", { scope: "col", class: digits[n] === undefined ? undefined : "number" }, text)));
  const body = rows.slice(0, MOST_ROWS).map((row, n) => h("tr", { class: rowClass(n) }, row.map(cell)));
  const save = h("button", { type: "button", "aria-label": `Download as CSV: ${title}`, onclick: () => download(id, [headings, ...rows]) }, "CSV");
  return h("div", { id },
    h("div", { class: "caption" }, title, save),
    h("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": title },
      h("table", { "aria-label": title }, h("thead", {}, head), h("tbody", {}, body))),
    rows.length === 0 && note("None."),
    rows.length > MOST_ROWS && note(`The first ${MOST_ROWS} of ${counted(rows.length, "row")}. The CSV file has them all.`));
}

// Numbers are unrounded, and text cannot become a formula.
function download(name, rows) {
  const cell = (value) => {
    if (typeof value === "number") return String(value);
    const text = value?.text ?? value ?? "";
    return `"${(/^('*\s*[=+\-@]|[\t\r])/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
  };
  const content = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", content], { type: "text/csv" }));
  h("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

async function ask(path, options = {}) {
  const response = await fetch(path, { cache: "no-store", ...options }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (response?.ok && answer) return answer;
  const reason = answer?.problems?.join("\n") ?? answer?.detail ?? "The service does not answer.";
  throw Object.assign(new Error(reason), { status: response?.status });
}

// Draws again only on a change, so that the keyboard's focus is not lost for nothing.
function follow(path, milliseconds, draw) {
  const fault = h("div");
  let last;
  main.append(fault);
  (async function look() {
    try {
      const answer = await ask(path), text = JSON.stringify(answer);
      fill(fault);
      if (text !== last) draw(answer);
      last = text;
    } catch (error) {
      fill(fault, warning(error.message));
    }
    setTimeout(look, milliseconds);
  })();
}
