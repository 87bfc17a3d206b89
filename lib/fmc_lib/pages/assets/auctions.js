// The coordinator's list of auctions.
"use strict";

const list = h("div");
main.append(h("section", {}, list));
follow("v1/auctions", 3000, ({ auctions }) => {
  const rows = auctions.map((auction) => [
    { text: auction.auction, href: `auctions/${encodeURIComponent(auction.auction)}` },
    auction.state, auctionKind(auction), auction.delivery_day, auction.zones.length, auction.periods, auction.closes_at && moment(auction.closes_at),
  ]);
  fill(list, table("auctions", "Latest first", ["Auction", "State", "Kind", "Delivery day", ["Zones", 0], ["Periods", 0], "Gate closes"], rows));
});
