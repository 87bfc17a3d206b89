"""The sums that a result states about itself."""

from collections.abc import Iterator

from fmc._verify.outcome import Outcome


def faults(outcome: Outcome) -> Iterator[str]:
    result, hours = outcome.result, outcome.case.hours
    welfare = hours * _hourly_welfare(outcome) - _fixed_terms(outcome)
    tolerance = 1 + abs(welfare) / 1e9
    if not abs(result.welfare - welfare) <= tolerance:
        yield f"welfare is given as {result.welfare:.2f} EUR, but what is accepted is worth {welfare:.2f} EUR"
    if result.welfare_bound < welfare - tolerance:
        yield f"welfare_bound {result.welfare_bound:.2f} EUR is below the {welfare:.2f} EUR that is reached"
    income = -hours * sum(
        outcome.prices[zone] @ outcome.net_positions[zone] for zone in sorted(outcome.coupled)
    )
    if not abs(result.congestion_income - income) <= 1 + abs(income) / 1e6:
        yield (
            f"congestion_income is given as {result.congestion_income:.2f} EUR, "
            f"but prices and net positions give {income:.2f} EUR"
        )


def _hourly_welfare(outcome: Outcome) -> float:
    welfare = sum(bid.price * moved for bid, moved in outcome.bids)
    welfare -= sum(float(way.tariff @ way.sent) for link in outcome.links for way in link)
    for trades in outcome.trades:
        fills = trades.fills
        welfare -= float((fills.export_sign * fills.taken * fills.length) @ fills.mean_price)
        welfare -= sum(b.ratio * b.order.price * b.full_export.sum() for b in trades.blocks)
        welfare -= sum(fill.export_sign * float(fill.taken @ fill.price) for fill in trades.complex)
    return float(welfare)


def _fixed_terms(outcome: Outcome) -> float:
    return sum(fill.order.fixed_term for trades in outcome.trades for fill in trades.complex if fill.active)
