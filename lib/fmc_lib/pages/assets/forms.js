// Forms, questions and receipts, for pages that change something.
"use strict";

const input = (id, more = {}) => h("input", { id, type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...more });
const controls = (...children) => h("div", { class: "controls" }, children);
const submit = (text) => h("button", { type: "submit" }, text);
const setOptions = (select, texts) => fill(select, texts.map((text) => h("option", {}, text)));
// The second click of a double click may land on whatever has taken the first one's place.
const firstClick = (act) => (event) => (event.detail > 1 ? event.preventDefault() : act?.());

// A browser's number field drops the mark that it does not expect, and would read 7,5 as 75.
function number(text, name) {
  const typed = text.trim().replace("\u2212", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(typed)) throw new Error(`${name}: write ${typed.replace(",", "")} or ${typed.replace(",", ".")}, as ${typed} could be either.`);
  if (!/^[+-]?(\d+[.,]?\d*|[.,]\d+)$/.test(typed)) throw new Error(`${name}: "${typed}" is not a number.`);
  return Number(typed.replace(",", "."));
}

// Stays in sight at the window's foot. `run` does one job at a time, and shows the lines that it returns, or its error.
function receipts() {
  const said = h("div", { id: "receipt", role: "status" }), element = h("div", { class: "receipt" }, said, button("Close", () => fill(said)));
  let busy = false;
  async function run(job) {
    if (busy) return;
    busy = true;
    fill(said, note("Working…"));
    try {
      const [first, ...more] = (await job()) ?? [];
      fill(said, first && h("p", {}, first), more.map(note));
    } catch (error) {
      fill(said, warning(error.message));
    }
    busy = false;
  }
  return { element, run, clear: () => fill(said) };
}

function form(onsubmit, ...children) {
  const element = h("form", { onsubmit: (event) => { event.preventDefault(); onsubmit(); } }, children);
  element.querySelector("[type=submit]").addEventListener("click", firstClick());
  return element;
}

// Asks before a step that cannot be undone. Gives the value of the chosen [label, value], or nothing.
function decide(title, content, options) {
  return new Promise((resolve) => {
    const answer = (value) => { dialog.close(); dialog.remove(); resolve(value); };
    const buttons = [...options, ["Go back"]].map(([label, value]) => button(label, firstClick(() => answer(value))));
    const dialog = h("dialog", { "aria-label": title, onclose: () => answer() }, h("h2", {}, title), content, controls(buttons));
    buttons[0].className = "primary";
    buttons.at(-1).autofocus = true;
    main.append(dialog);
    dialog.showModal();
  });
}
