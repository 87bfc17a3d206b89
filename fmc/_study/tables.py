"""A run's figures by period, as Parquet, and the bottlenecks among them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fmc._study.messages import Bottleneck
from fmc._study.overloads import Place
from fmc._verify.outcome import Outcome
from fmc_lib.arrays import Floats
from fmc_lib.files.publications import shown_prices
from fmc_schemas import Case, Result

Row = dict[str, Any]
_Series = tuple[str, str, Floats, Floats, Floats]  # kind, name, flows, limits and shadow prices

_TEXT, _NUMBER = pa.string(), pa.float64()
_WHEN = {"scenario": _TEXT, "case": _TEXT, "period": pa.int16(), "start_utc": pa.timestamp("ms", "UTC")}
COLUMNS = {
    "constraints": _WHEN
    | dict.fromkeys(("kind", "region", "id"), _TEXT)
    | dict.fromkeys(("flow_mw", "limit_mw", "shadow_price", "overload_mw"), _NUMBER),
    "zones": _WHEN | {"zone": _TEXT, "price": _NUMBER, "net_position_mw": _NUMBER},
}
_NO_PRICE = 1e-6


def constraint_rows(case: Case, result: Result, overloads: Mapping[Place, float]) -> Iterator[Row]:
    """A link has a row for each direction, and a limit for each of its ends.

    A shadow price is what one more MW of room would earn. A full link to an unset price has none.
    """
    outcome = Outcome(case, result)
    for domain in outcome.domains:
        region, limits = domain.region, domain.share[domain.period] * domain.ram
        flows = limits - domain.spare_margin(outcome.regional_positions)
        columns = (domain.constraint, domain.period + 1, flows, limits, domain.shadow_price)
        for n, period, flow, limit, price in zip(*(column.tolist() for column in columns), strict=True):
            name = region.constraints[n].id
            over = overloads.get((region.id, name, period), 0.0)
            yield _row("constraint", region.id, name, period, flow, limit - over, price, over)
    for kind, name, *series in (*_link_series(outcome), *_limit_series(outcome)):
        for period, (flow, limit, price) in enumerate(np.column_stack(series).tolist(), 1):
            if np.isfinite(limit):
                yield _row(kind, None, name, period, flow, limit, price, 0.0)


def _link_series(outcome: Outcome) -> Iterator[_Series]:
    """Where a capacity below 0 forces a flow, one more MW of it is one less that must go the other way."""
    periods, unset = np.arange(1, outcome.case.periods + 1), outcome.result.unset_prices
    for link, ways in zip(outcome.case.network.links, outcome.links, strict=True):
        unknown = np.isin(periods, [*unset.get(link.from_zone, ()), *unset.get(link.to_zone, ())])
        for way, other, direction in zip(ways, ways[::-1], ("forward", "backward"), strict=True):
            forces = other.forced > 0
            flows, limits = np.where(forces, -other.sent, way.sent), way.capacity - other.forced
            gains = np.where(forces, -other.gain(outcome.uncut), way.gain(outcome.uncut))
            yield (
                "link",
                f"{link.id} {direction}",
                flows,
                limits,
                np.where(flows >= limits - 1e-3, np.where(unknown, np.nan, gains), 0.0),
            )


def _limit_series(outcome: Outcome) -> Iterator[_Series]:
    for each in outcome.limits:
        name, (level, ramp) = each.limit.id, each.ranges
        yield "limit", f"{name} max", level.value, level.high, level.price
        yield "limit", f"{name} min", level.value, level.low, -level.price
        yield "limit", f"{name} ramp_up", ramp.value, ramp.high, ramp.price
        yield "limit", f"{name} ramp_down", -ramp.value, -ramp.low, -ramp.price


def _row(
    kind: str,
    region: str | None,
    name: str,
    period: int,
    flow: float,
    limit: float,
    price: float,
    over: float,
) -> Row:
    return {
        "kind": kind,
        "region": region,
        "id": name,
        "period": period,
        "flow_mw": flow,
        "limit_mw": limit,
    } | {
        "shadow_price": None if np.isnan(price) else price if price > _NO_PRICE else 0.0,
        "overload_mw": over,
    }


def zone_rows(result: Result) -> Iterator[Row]:
    for zone, prices in shown_prices(result).items():
        for period, (price, position) in enumerate(zip(prices, result.net_positions[zone], strict=True), 1):
            yield {"zone": zone, "period": period, "price": price, "net_position_mw": position}


def bottlenecks(rows: list[Row], hours: float) -> list[Bottleneck]:
    prices: dict[tuple[Any, str | None, str], list[float]] = {}
    for row in rows:
        if row["shadow_price"]:
            prices.setdefault((row["kind"], row["region"], row["id"]), []).append(row["shadow_price"])
    return [
        Bottleneck(
            kind=kind,
            region=region,
            id=name,
            periods_binding=len(own),
            shadow_price_sum=sum(own),
            eur_per_mw=sum(own) * hours,
        )
        for (kind, region, name), own in prices.items()
    ]


def as_parquet(table: str, rows: list[Row], scenario: str, stem: str, case: Case) -> bytes:
    starts, sink = case.period_starts(), pa.BufferOutputStream()
    dated = [
        row | {"scenario": scenario, "case": stem, "start_utc": starts[row["period"] - 1]} for row in rows
    ]
    pq.write_table(pa.Table.from_pylist(dated, pa.schema(COLUMNS[table].items())), sink, compression="zstd")
    return bytes(sink.getvalue())
