// The bid curve of one period.
"use strict";

// The corners [MW, price] of one side's curve, best price first. An interpolated order adds its MW along a slope.
function bidCurve(orders, side) {
  const sign = side === "sell" ? 1 : -1, changes = new Map();
  const at = (price) => changes.get(sign * price) ?? changes.set(sign * price, { jump: 0, slope: 0 }).get(sign * price);
  for (const { price, price_end: end = price, quantity } of orders.filter((order) => order.side === side)) {
    if (end === price) at(price).jump += quantity;
    else {
      at(price).slope += quantity / Math.abs(end - price);
      at(end).slope -= quantity / Math.abs(end - price);
    }
  }
  const corners = [];
  let total = 0, slope = 0, before = 0;
  for (const [level, change] of [...changes].sort(([a], [b]) => a - b)) {
    corners.push([(total += slope * (level - before)), sign * level]);
    if (change.jump) corners.push([(total += change.jump), sign * level]);
    [slope, before] = [slope + change.slope, level];
  }
  return corners;
}

function curveSection() {
  const area = chartArea("Your offers to buy and to sell, by price"), listing = h("div"), about = h("div");
  const picker = choice("curve-period", [], 0, () => { picked = true; plot(); });
  let view, picked;
  function plot() {
    const period = picker.selectedIndex + 1, active = view.orders.filter((order) => offersIn(order, period));
    const orders = active.filter((order) => kindOf(order) === "curve_orders"), sides = ["buy", "sell"].map((side) => [side, bidCurve(orders, side)]);
    const rows = sides.flatMap(([side, corners]) => corners.map(([power, price]) => [side, price, power]));
    fill(listing, table("corners", "The curve's corners", ["Side", ["Price, EUR/MWh", PRICE], ["Summed MW", POWER]], rows, { size: 50 }));
    fill(about, orders.length === 0 && note("No curve order in this period."),
      active.length > orders.length && note(`Blocks and complex orders are not drawn. This period has ${shown(active.length - orders.length, 0)}.`));
    area.hidden = orders.length === 0;
    if (area.hidden) return;
    const lines = sides.map(([side, corners], n) => ({
      ...series(n, side, corners.map(([power]) => power), corners.map(([, price]) => price)), hovertemplate: "%{x:,.1f} MW at %{y:,.2f} EUR/MWh",
    }));
    const price = view.schedule && schedulePrices(view.schedule)[period - 1];
    if (typeof price === "number") {
      const widest = Math.max(...lines.map((line) => line.x.at(-1) ?? 0));
      lines.push({ ...series(2, `Price: ${shown(price, PRICE)}`, [0, widest], [price, price]), mode: "lines" });
    }
    draw(area, lines, { showlegend: true, xaxis: axis("Summed MW", { rangemode: "tozero" }), yaxis: axis("EUR/MWh") });
  }
  function open(auction) {
    picked = false;
    setOptions(picker, periodOptions(auction));
  }
  function show(latest) {
    view = latest;
    if (!picked) picker.selectedIndex = (view.orders.find((order) => order.period)?.period ?? 1) - 1;
    element.hidden = view.orders.length === 0;
    plot();
  }
  const element = section("curve", "Your bid curve", controls(field("Period", picker)), about, area, folded("As a table", listing));
  return { element, open, show };
}
