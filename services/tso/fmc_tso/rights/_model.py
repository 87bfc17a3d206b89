"""The auction of one period's rights, in Pyomo. As a program, it turns markets into outcomes, in JSON."""

import sys
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pydantic import TypeAdapter

from fmc_tso.rights._market import Market, Outcome

_MW, _EUR = 1e-6, 1e-6


def clear(market: Market) -> Outcome:
    """The greatest value; the lowest prices that support it; and then the most volume at those prices."""
    if not market.steps:
        return Outcome(accepted=[], shadow_prices=[0.0] * len(market.limits))
    model = _allocation(market)
    model.value = pyo.Objective(
        expr=sum(s.sign * s.price * model.taken[n] for n, s in enumerate(market.steps)), sense=pyo.maximize
    )
    _solve(model)
    shadow_prices = _lowest_prices(market, model)
    _hold_to_prices(market, model, shadow_prices)
    model.value.deactivate()
    model.volume = pyo.Objective(
        expr=sum(model.taken[n] * (1 if s.sign > 0 else -1e-3) for n, s in enumerate(market.steps)),
        sense=pyo.maximize,
    )
    _solve(model)
    accepted = [min(max(round(model.taken[n].value, 9), 0.0), s.quantity) for n, s in enumerate(market.steps)]
    return Outcome(accepted=accepted, shadow_prices=shadow_prices)


def _allocation(market: Market) -> Any:
    model = pyo.ConcreteModel()
    model.taken = pyo.Var(range(len(market.steps)), bounds=lambda _, n: (0, market.steps[n].quantity))
    # MW that each route gains. A border's only route may also lose what is offered back.
    routes = [(b, r) for b, own in enumerate(market.routes) for r in range(len(own))]
    model.routed = pyo.Var(routes, bounds=lambda _, b, r: (None if len(market.routes[b]) == 1 else 0, None))
    model.borders, model.limits = pyo.ConstraintList(), pyo.ConstraintList()
    for b, own in enumerate(market.routes):
        sold = sum(step.sign * model.taken[n] for n, step in enumerate(market.steps) if step.border == b)
        model.borders.add(sum(model.routed[b, r] for r in range(len(own))) == sold)
    for k, limit in enumerate(market.limits):
        model.limits.add(
            sum(market.routes[b][r][k] * model.routed[b, r] for b, r in routes if market.routes[b][r][k])
            <= limit
        )
    return model


def _lowest_prices(market: Market, allocation: Any) -> list[float]:
    """Only a full limit has a shadow price, and a border's price is that of its cheapest route."""
    full = [
        k for k, limit in enumerate(market.limits) if pyo.value(allocation.limits[k + 1].body) >= limit - _MW
    ]
    if not full:
        return [0.0] * len(market.limits)
    model = pyo.ConcreteModel()
    model.shadow, model.price = pyo.Var(full, bounds=(0, None)), pyo.Var(range(len(market.routes)))
    model.rules = pyo.ConstraintList()
    for b, own in enumerate(market.routes):
        for r, loading in enumerate(own):
            cost = sum(loading[k] * model.shadow[k] for k in full)
            used = len(market.routes[b]) == 1 or allocation.routed[b, r].value > _MW
            model.rules.add(model.price[b] == cost if used else model.price[b] <= cost)
    for n, step in enumerate(market.steps):
        gain, dust = step.sign * (step.price - model.price[step.border]), min(_MW, step.quantity / 4)
        if allocation.taken[n].value > dust:
            model.rules.add(gain >= 0)
        if allocation.taken[n].value < step.quantity - dust:
            model.rules.add(gain <= 0)
    model.income = pyo.Objective(expr=sum((market.limits[k] + 1e-3) * model.shadow[k] for k in full))
    _solve(model)
    return [max(model.shadow[k].value, 0.0) if k in model.shadow else 0.0 for k in range(len(market.limits))]


def _hold_to_prices(market: Market, model: Any, shadow_prices: list[float]) -> None:
    prices = [min(_cost(loading, shadow_prices) for loading in own) for own in market.routes]
    for n, step in enumerate(market.steps):
        if abs(step.price - prices[step.border]) > _EUR:
            model.taken[n].fix()
    for b, r in model.routed:
        if _cost(market.routes[b][r], shadow_prices) > prices[b] + _EUR:
            model.routed[b, r].fix()
    model.full = pyo.ConstraintList()
    for k in (k for k, price in enumerate(shadow_prices) if price > 0):
        body = model.limits[k + 1].body
        model.full.add(body >= pyo.value(body))


def _cost(loading: Iterable[float], shadow_prices: Iterable[float]) -> float:
    return sum(factor * price for factor, price in zip(loading, shadow_prices, strict=True))


def _solve(model: Any) -> None:
    outcome = pyo.SolverFactory("appsi_highs").solve(model, load_solutions=False)
    if not pyo.check_optimal_termination(outcome):
        raise ArithmeticError(f"the solver ended with '{outcome.solver.termination_condition}'")
    model.solutions.load_from(outcome)


if __name__ == "__main__":
    markets = TypeAdapter(list[Market]).validate_json(sys.stdin.buffer.read())
    outcomes = TypeAdapter(list[Outcome]).dump_json([clear(market) for market in markets])
    sys.stdout.buffer.write(b"\n" + outcomes)
