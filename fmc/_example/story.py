"""What the day was for the wind farm, and for the grid, read back from the services."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from fmc._clients.positions import positions
from fmc._example.intraday import HOUR, NOON, WIND_FARM
from fmc._example.wind_farm import BUYER, WindFarm
from fmc_schemas import RedispatchPlan
from fmc_schemas.money import Line


class Step(NamedTuple):
    when: str
    market: str
    text: str
    megawatts: float  # More to deliver in the hour's first period.
    amount: float | None  # EUR received, for the whole day.


def _received(lines: Iterable[Line], *items: str) -> float:
    return float(
        sum(own.amount for own in lines if own.name == WIND_FARM and own.item in (items or [own.item]))
    )


def hedge_lines(farm: WindFarm) -> list[Line]:
    return [line for day in farm.trading_days for line in farm.exchange.futures_statement(day).lines]


def hedge(farm: WindFarm, lines: Sequence[Line]) -> Step:
    contract, (order,) = (
        farm.exchange.contract(farm.contract),
        (own for own in farm.exchange.futures_orders(participant=WIND_FARM) if own.contract == farm.contract),
    )
    text = (
        f"It sells {order.filled:,.0f} MW of {farm.contract} at {order.order.price:,.2f} EUR/MWh, "
        f"which settles at {contract.final_price:,.2f}."
    )
    return Step("Three days before", "Futures", text, 0.0, _received(lines))


def trading(farm: WindFarm, closed: bool) -> Iterator[Step]:
    name, exchange = farm.day.auction_id, farm.exchange
    (position,) = positions(name, farm.day.parties, participant=WIND_FARM)
    noon: dict[str, float] = {market: own[NOON[0] - 1] for market, own in position.markets.items()}
    sold = sum(position.markets["day-ahead"]) * 24 / len(position.megawatts)
    yield Step(
        "The day before, at noon",
        "Day-ahead",
        f"It sells its forecast, {sold:,.0f} MWh.",
        noon["day-ahead"],
        _received(exchange.statement(name).lines),
    )
    later = [
        (
            "That afternoon",
            "Intraday auction",
            "The forecast falls, and it buys {:,.1f} MW back.",
            "intraday auctions",
            exchange.statement(f"{name}-intraday"),
        ),
        (
            "In the morning",
            "Continuous",
            "It falls again, and it buys {:,.1f} MW more.",
            "continuous",
            exchange.intraday_statement(name) if closed else None,
        ),
        (
            "In the morning",
            "Bilateral",
            f"It sells {{:,.1f}} MW to {BUYER}, and both notify the TSO.",
            "bilateral",
            None,
        ),
    ]
    for when, market, text, key, statement in later:
        if megawatts := noon.get(key):
            yield Step(
                when,
                market,
                text.format(abs(megawatts)),
                megawatts,
                _received(statement.lines) if statement else None,
            )


def curtailment(farm: WindFarm) -> Step:
    name, tso = farm.day.auction_id, farm.tso()
    told = tso.redispatch_activations(name, participant=WIND_FARM)
    hours = 1 / len(NOON)
    text = (
        f"Its TSO turns it down by {sum(own.megawatts for own in told) * hours:,.0f} MWh."
        if told
        else "Its offer to be turned down is not needed."
    )
    noon = sum(own.delivered for own in told if own.period == NOON[0])
    return Step("Until delivery", "Redispatch", text, noon, _received(tso.redispatch_statement(name).lines))


def imbalance(farm: WindFarm, lines: Sequence[Line]) -> Iterator[Step]:
    rows = farm.tso().imbalances(farm.day.auction_id, participant=WIND_FARM).imbalances
    last = next(row for row in rows if row.period == NOON[0])
    first = next(
        own for line in lines if (line.name, line.item) == (WIND_FARM, "imbalance") for own in line.deliveries
    )
    short = first.mwh * len(NOON)
    text = f"The meter shows it {-short:,.1f} MW short, at the balancing price of {last.price:,.2f} EUR/MWh."
    yield Step(f"At {HOUR}:00", "Imbalance", text, short, _received(lines, "imbalance"))
    text = f"A later reading makes that {-last.imbalance:,.1f} MW."
    yield Step("Afterwards", "Correction", text, last.imbalance - short, _received(lines, "correction"))


def timeline(steps: Sequence[Step]) -> dict[str, Any]:
    return {"participant": WIND_FARM, "hour": f"{HOUR}:00", "steps": [step._asdict() for step in steps]}


def told(steps: Sequence[Step]) -> Iterator[str]:
    yield f"\nThe day of {WIND_FARM}, in EUR received:"
    for step in steps:
        yield f"  {step.market:<17}{'' if step.amount is None else f'{step.amount:+,.2f}':>12}  {step.text}"


def security(plans: Sequence[RedispatchPlan]) -> str:
    left, cost = len(plans[-1].overloads), sum(share for plan in plans for share in plan.shares.values())
    names = sorted({name for plan in plans for name in plan.shares})
    shares = ", ".join(f"{name} {sum(plan.shares.get(name, 0) for plan in plans):,.2f}" for name in names)
    state = f"{left} overloads remain" if left else "The grid is secure under every outage"
    return f"{state}. Redispatch cost {cost:,.2f} EUR, borne by {shares}."
