// A file of orders. Where the book holds some already, the trader sees them and says what becomes of them.
"use strict";

const HINTS = [
  ["decimal", "Decimal mark", [".", ","]],
  ["date_order", "Dates", ["dmy", "mdy"]],
  ["price_unit", "Price unit", ["EUR/MWh", "ct/kWh", "EUR/kWh"]],
  ["encoding", "Code page", ["utf-8", "cp1250", "cp1251", "cp1252", "cp1253"]],
];

function uploadSection(desk) {
  const file = h("input", { id: "file", type: "file", required: "" });
  const hints = HINTS.map(([name, , options]) => choice(name, ["as the file shows", ...options], 0));
  const plainly = (notes) => notes.map((text) => text.replace(/^the upload: /, ""));

  // A browser does not read a file that was saved again after it was chosen.
  async function chosen() {
    const [{ name, size, lastModified }] = file.files;
    const bytes = await file.files[0].arrayBuffer().catch(() => {
      file.value = "";
      throw new Error(`${name} has changed since you chose it. Choose it again.`);
    });
    return { name, bytes, mark: `${name} ${size} ${lastModified}` };
  }

  async function send() {
    const body = await chosen(), stated = hints.filter((select) => select.selectedIndex).map((select) => [select.id, select.value]);
    const route = (flag) => `orders?${new URLSearchParams(flag ? [...stated, [flag, true]] : stated)}`;
    const { orders, book } = await desk.load();
    const way = orders.length ? await whichWay(orders, body.name, await desk.session.write("POST", `${book}/${route("dry_run")}`, body)) : ["POST"];
    if (!way) return [];
    const { stored, notes = [] } = await desk.change(way[0], route(way[1]), body, book);
    file.value = "";
    return [`${counted(stored, "order")} stored.`, ...plainly(notes)];
  }

  function whichWay(orders, name, { notes = [] }) {
    const forOperator = desk.session.role === "operator", read = plainly(notes).filter((text) => text !== "nothing was stored");
    return decide(`The book holds ${counted(orders.length, "order")}${forOperator ? "" : " of yours"}`, [
      h("p", {}, `Replacing takes out ${forOperator ? "those of each participant in the file" : "all of them, typed ones too"}, and stores ${name} in the same step. If the file is refused, they stay.`),
      holdings(orders, desk.view.auction, forOperator), read.length > 0 && [h("div", { class: "caption" }, "Read from the file"), read.map(note)],
    ], [["Replace them", ["POST", "replace"]], ["Add to them", ["POST", "add"]], ["Change those with the file's ids", ["PUT"]]]);
  }

  return section("upload", "Upload orders",
    note("CSV, XLSX or JSON. A table needs the columns period, side, price and quantity. All of the file is stored, or none. If you have orders here, you are asked whether it replaces them."),
    form(() => desk.run(send), controls(field("File", file), submit("Upload")),
      folded("If the file is ambiguous", controls(hints.map((select, n) => field(HINTS[n][1], select))))));
}
