"""Continuous trading (M4, U7): one book for all zones, which trades within the network itself. Read `_orders`
for what goes in and out, `_book` for one contract's queues, and `_market` for the rules. Then `_rows` for the
network as inequalities, `_capacity` for the room between two zones, `_windows` for the linear programmes
behind it, `_cuts` and `_recent` for what is remembered, and `_routing` for the flows under the trades."""

from fmc_lib.matching._capacity import Capacity
from fmc_lib.matching._market import Market
from fmc_lib.matching._orders import Event, Match, Order, Resting
from fmc_lib.matching._routing import Unroutable, routed

__all__ = ["Capacity", "Event", "Market", "Match", "Order", "Resting", "Unroutable", "routed"]
