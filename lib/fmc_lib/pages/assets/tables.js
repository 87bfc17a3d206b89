// Tables, a page of rows at a time, and their CSV files.
"use strict";

// A column is a heading, or a heading and its decimals. A cell is text, a number, or {text, href}.
// `rowClass` and `action`, which gives a row its button, get the row's number.
function table(id, title, columns, rows, { rowClass, action, size = 300 } = {}) {
  const headings = columns.map((column) => [column].flat()[0]), digits = columns.map((column) => [column].flat()[1]);
  const cell = (value, n) => {
    if (digits[n] !== undefined) return h("td", { class: "number" }, shown(value, digits[n]));
    const text = value?.text ?? value ?? "";
    return h("td", { class: text.length > 22 ? "long" : "short" }, value?.href ? h("a", { href: value.href }, text) : text);
  };
  const head = h("tr", {}, headings.map((text, n) => h("th", { scope: "col", class: digits[n] === undefined ? undefined : "number" }, text)),
    action && h("td", { class: "action" }));
  const body = h("tbody"), place = h("span", { class: "note", "aria-live": "polite" });
  let first = 0;
  function turn(pages) {
    if (pages && !rows[first + pages * size]) return;
    first += pages * size;
    fill(body, rows.slice(first, first + size).map((row, n) =>
      h("tr", { class: rowClass?.(first + n) }, row.map(cell), action && h("td", { class: "action" }, action(first + n)))));
    fill(place, `Rows ${shown(first + 1, 0)} to ${shown(first + body.rows.length, 0)} of ${shown(rows.length, 0)}`);
    body.closest(".scroll")?.scrollTo({ top: 0 });
  }
  turn(0);
  const save = button("CSV", () => download(id, [headings, ...rows]), `Download as CSV: ${title}`);
  return h("div", { id },
    h("div", { class: "caption" }, title, save),
    rows.length > size && h("div", { class: "pager" },
      button("Previous", () => turn(-1), `Previous rows: ${title}`), button("Next", () => turn(1), `Next rows: ${title}`), place),
    h("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": title },
      h("table", { "aria-label": title }, h("thead", {}, head), body)),
    rows.length === 0 && note("None."));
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
