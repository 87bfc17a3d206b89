// Who gains.
"use strict";

function welfareSection() {
  const content = h("div", {}, note("The exchanges are working this out."));

  function show(welfare) {
    const rows = data.auction.zones.filter(({ id }) => own(welfare.zones, id)).map(({ id }) => {
      const { consumer_surplus: consumers, producer_surplus: producers, isolated_welfare: alone } = own(welfare.zones, id);
      return [id, consumers, producers, consumers + producers - alone];
    });
    const column = (n) => rows.map((row) => row[n]), area = chartArea("Each zone's gain over an isolated market");
    const doubt = welfare.gain - welfare.least_gain;
    fill(content,
      figures([
        ["Consumer surplus", euros(sum(column(1)))],
        ["Producer surplus", euros(sum(column(2)))],
        ["Congestion income", euros(welfare.congestion_income)],
        ...(welfare.tariffs ? [["Tariffs, as a cost", euros(-welfare.tariffs)]] : []),
        ...(Math.abs(welfare.bid_surplus) >= 1 ? [["Price-difference bids", euros(welfare.bid_surplus)]] : []),
        ["Gain over isolated markets", euros(welfare.gain)],
      ]),
      pair(table("surplus", "By zone, EUR", ["Zone", ["Consumers", MONEY], ["Producers", MONEY], ["Gain over isolation", MONEY]], rows), area),
      note("Demand counts at the price that it bid, often the price limit, so what isolation would curtail weighs heavily. The whole gain also holds the congestion income, less any tariffs, and the bids' surplus."),
      doubt >= 1 && note(`The isolated markets' choice of blocks is not proven best, so the gain may be up to ${euros(doubt)} lower.`));
    if (rows.length) bars(area, column(0), [["", column(3)]], "Gain over isolation, EUR");
  }

  async function load() {
    try {
      show(data.welfare ?? await ask(`../v1/auctions/${encodeURIComponent(data.id)}/welfare`));
    } catch (error) {
      fill(content, warning(`Not known yet: ${error.message}`));
      setTimeout(load, 6000);
    }
  }
  return { element: section("welfare", "Who gains", content), load };
}
