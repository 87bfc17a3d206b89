"""The wind farm's other markets: its hedge, redispatch, balancing and its imbalance. All is harmless to
repeat."""

from dataclasses import dataclass
from datetime import date, timedelta

from fmc._clients import ExchangeClient, TsoClient
from fmc._clients.positions import positions
from fmc._day import Day
from fmc._example.intraday import HOME, NOON, WIND_FARM, exchange_of
from fmc_schemas import (
    BalancingBid,
    FuturesOrder,
    MeterReading,
    Need,
    Notification,
    RedispatchOffer,
    RedispatchPlan,
)

HEDGE_MW, HEDGE_PRICE, NEXT_MARK = 500, 40.0, 38.5
BUYER, BILATERAL_MW = "polar-hydrogen", 20
SHORT_MW, SHORT_MW_LATER = 45, 40  # by its first meter reading, and by the one that replaces it

# Zone, participant, node, and MW and price upward and downward.
REDISPATCH = [
    (HOME, WIND_FARM, "1", (0, 0), (400, -5)),
    (HOME, "fjord-hydro", "2", (800, 60), (800, 14)),
    ("East", "delta-thermal", "4", (900, 135), (900, 38)),
    ("West", "ridge-power", "10", (900, 75), (1200, 22)),
    ("West", "lake-storage", "9", (400, 80), (400, 10)),
    ("South", "harbour-gas", "11", (900, 185), (0, 0)),
]
# Zone, participant, direction, MW and price, in each quarter of the hour.
BALANCING = [
    (HOME, "fjord-hydro", "up", 20, 70),
    (HOME, "polar-hydrogen", "up", 60, 110),
    ("East", "delta-thermal", "up", 80, 140),
    ("East", "delta-thermal", "down", 80, 35),
    ("West", "lake-storage", "down", 50, 15),
]
NEEDS = {HOME: SHORT_MW, "West": -10}


@dataclass(frozen=True)
class WindFarm:
    day: Day
    delivery: date
    tsos: dict[str, str | None]  # by zone

    @property
    def contract(self) -> str:
        return f"{HOME}/base/{self.delivery}"

    @property
    def exchange(self) -> ExchangeClient:
        return exchange_of(self.day, HOME)

    @property
    def trading_days(self) -> list[date]:
        return [self.delivery - timedelta(days=before) for before in (3, 2, 1)]

    def tso(self, zone: str = HOME) -> TsoClient:
        return self.day.tsos.get(self.tsos[zone]) or next(iter(self.day.tsos.values()))

    def hedge(self) -> None:
        for participant, side in (("north-retail", "buy"), (WIND_FARM, "sell")):
            order = {
                "id": "hedge",
                "participant": participant,
                "side": side,
                "price": HEDGE_PRICE,
                "quantity": HEDGE_MW,
            }
            self.exchange.submit_futures_order(self.contract, FuturesOrder.model_validate(order))
        self.exchange.settle_futures(self.trading_days[0])
        self.exchange.settle_futures(self.trading_days[1], {self.contract: NEXT_MARK})

    def settle_hedge(self) -> None:
        self.exchange.settle_futures(self.trading_days[2])

    def redispatch(self) -> RedispatchPlan:
        for zone, participant, node, *ways in REDISPATCH:
            offers = [
                {
                    "id": way,
                    "participant": participant,
                    "node": node,
                    "direction": way,
                    "quantity": mw,
                    "price": price,
                }
                for way, (mw, price) in zip(("up", "down"), ways, strict=True)
                if mw
            ]
            self.tso(zone).offer_redispatch(
                self.day.auction_id, list(map(RedispatchOffer.model_validate, offers))
            )
        return self.day.coordinator.redispatch(self.day.auction_id)

    def sell_bilaterally(self) -> None:
        terms = {
            "id": "noon",
            "zone": HOME,
            "period": NOON[0],
            "periods": len(NOON),
            "quantity": BILATERAL_MW,
        }
        for one, other, side in ((WIND_FARM, BUYER, "sell"), (BUYER, WIND_FARM, "buy")):
            said = Notification.model_validate(
                terms | {"participant": one, "counterparty": other, "side": side}
            )
            self.tso().notify(self.day.auction_id, [said])

    def balance(self) -> None:
        for zone, participant, direction, megawatts, price in BALANCING:
            terms = {
                "participant": participant,
                "zone": zone,
                "direction": direction,
                "quantity": megawatts,
                "price": price,
            }
            bids = [
                BalancingBid.model_validate(terms | {"id": f"{direction}-{n}", "period": n}) for n in NOON
            ]
            self.tso(zone).bid_for_balancing(self.day.auction_id, bids)
        for zone, need in NEEDS.items():
            self.tso(zone).state_needs(
                self.day.auction_id, [Need(zone=zone, period=n, megawatts=need) for n in NOON]
            )
        for period in NOON:
            self.day.coordinator.balance(self.day.auction_id, period)

    def settle_imbalance(self) -> None:
        """The meter shows it short in the hour. A later reading shows it a little less so."""
        name, tso = self.day.auction_id, self.tso()
        (position,) = positions(name, self.day.parties, participant=WIND_FARM)
        due = {period: position.megawatts[period - 1] for period in NOON}
        for own in tso.redispatch_activations(name, participant=WIND_FARM):
            if own.period in due:
                due[own.period] += own.delivered
        settled = any(line.item == "imbalance" for line in tso.balancing_statement(name).lines)
        for short in (SHORT_MW_LATER,) if settled else (SHORT_MW, SHORT_MW_LATER):
            readings = [
                MeterReading(participant=WIND_FARM, zone=HOME, period=n, metered=mw - short)
                for n, mw in due.items()
            ]
            tso.send_readings(name, readings)
            tso.settle_imbalances(name)
