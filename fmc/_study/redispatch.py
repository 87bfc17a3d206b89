"""What it costs to make a sited case's result secure. Orders are moved at their own prices and a markup."""

from collections.abc import Iterator

import numpy as np

from fmc._study.siting import Siting
from fmc_lib.arrays import Floats
from fmc_lib.dispatch import Moves, cheapest_relief, injections_of
from fmc_schemas import CurveOrder, InvalidInput, Result
from fmc_tso.capacity import situations

_STEPS = 20  # in which a sloped order is moved, each way


def redispatched(siting: Siting, result: Result, markup: float) -> tuple[float, int]:
    """EUR, and the overloads that stay. A period without an overload is left alone."""
    case, grid, cost, unrelieved = siting.case, siting.grid, 0.0, 0
    injections, moves = _injections(siting, result), _moves(siting, result)
    rules, bare = (
        siting.rules.model_copy(update={"elements": None}),
        grid.model_copy(update={"generators": [], "loads": []}),
    )
    for situation, periods in situations([grid] * case.periods, case.period_starts(), rules, lambda _: None):
        security, flow = situation.security(), situation.load_flow
        for t in (period - 1 for period in periods):
            sent = {
                k.id: result.link_flows[k.id][t] if k.id in result.link_flows else k.flow
                for k in grid.dc_links
                if k.id not in situation.links_out
            }
            own = injections[:, t] + injections_of(bare, [], sent)
            if np.abs(np.bincount(flow.islands, own)).max() > 0.1:
                raise InvalidInput(
                    f"in period {t + 1}, the result leaves an island of the grid out of balance"
                )
            if security.loadings((flows := flow.flows(own))[:, None], [t + 1]):
                nodes, signs, megawatts, prices = np.array(moves[t]).reshape(-1, 4).T
                offers = Moves(nodes.astype(np.intp), signs, megawatts, prices + signs * markup)
                taken, _ = cheapest_relief(security, flows, offers)
                cost += float(taken @ (signs * offers.prices)) * case.hours
                flows = flows + flow.shifted(np.bincount(offers.nodes, signs * taken, len(own)).astype(float))
                unrelieved += len(security.loadings(flows[:, None], [t + 1]))
    return cost, unrelieved


def _injections(siting: Siting, result: Result) -> Floats:
    """By node and period."""
    injections = np.zeros((len(siting.grid.nodes), siting.case.periods))
    for zone, book in siting.case.books.items():
        accepted = result.accepted[zone]
        sold = [
            (o.id, o.side, o.period, [accepted.curve_orders.get(o.id, 0.0)] * o.periods)
            for o in book.curve_orders
        ]
        sold += [
            (o.id, o.side, o.first_period, [accepted.block_orders.get(o.id, 0.0) * mw for mw in o.quantities])
            for o in book.block_orders
        ]
        sold += [(o.id, o.side, 1, accepted.complex_orders.get(o.id, [])) for o in book.complex_orders]
        for name, side, first, megawatts in (own for own in sold if any(own[3])):
            for node, share in siting.shares[zone, name].items():
                injections[node, first - 1 : first - 1 + len(megawatts)] += np.multiply(
                    megawatts, share if side == "sell" else -share
                )
    return injections


def _moves(siting: Siting, result: Result) -> list[list[tuple[int, float, float, float]]]:
    """For each period: node, sign, MW and price."""
    moves: list[list[tuple[int, float, float, float]]] = [[] for _ in range(siting.case.periods)]
    for zone, book in siting.case.books.items():
        for order in book.curve_orders:
            steps = list(_steps(order, result.accepted[zone].curve_orders.get(order.id, 0.0)))
            own = [
                (n, sign, mw * share, price)
                for n, share in siting.shares[zone, order.id].items()
                for sign, mw, price in steps
            ]
            for t in range(order.period - 1, order.period - 1 + order.periods):
                moves[t] += own
    return moves


def _steps(order: CurveOrder, accepted: float) -> Iterator[tuple[float, float, float]]:
    slope = 0.0 if order.price_end is None else (order.price_end - order.price) / order.quantity
    count = _STEPS if slope else 1
    for sign, room in ((1.0, order.quantity - accepted), (-1.0, accepted)):
        # They grow from where it stands, as most moves are small.
        edges = room * np.linspace(0, 1, count + 1) ** 2
        for near, far in zip(edges.tolist(), edges[1:].tolist(), strict=False) if room > 0 else ():
            price = order.price + slope * (accepted + sign * (near + far) / 2)
            yield sign if order.side == "sell" else -sign, far - near, price
