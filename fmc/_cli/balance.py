"""Activates balancing bids to meet the zones' needs within a case's network, and settles imbalances."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_time_limit, printable, report_notes, require_writable
from fmc._cli.capacity import add_hints, hints_of
from fmc._errors import AuctionFailed


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("case", type=Path, metavar="CASE", help="its zones and network count, as `fmc remaining` writes them")
    add(
        "--bids",
        type=Path,
        required=True,
        action="append",
        metavar="FILE",
        help="a table, JSON or A37; may be repeated",
    )
    add(
        "--needs",
        type=Path,
        required=True,
        metavar="FILE",
        help="zone, period and megawatts; positive is short",
    )
    add("--metered", type=Path, metavar="FILE", help="participant, zone, period, position and metered")
    add("--out", type=Path, required=True, metavar="FILE")
    add_time_limit(parser)
    add_hints(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc._verify import verify
    from fmc_lib.balancing import as_auction, bid_faults, cleared, outcome, set_by_no_bid
    from fmc_lib.clearing.search import ClearingFailed
    from fmc_lib.files import listed, read_case, read_source, write_json
    from fmc_lib.files.activation import place_faults, read_balancing_bids, read_rows, read_table_rows
    from fmc_lib.imbalance import Activation, Reading, received
    from fmc_lib.names import require_distinct
    from fmc_schemas.balancing import MeteredPosition, Needs
    from fmc_schemas.faults import refuse, shown

    paths = [*arguments.bids, arguments.needs, *filter(None, [arguments.metered])]
    require_writable([arguments.out], [arguments.case, *paths])
    case, sources = (
        read_case(arguments.case),
        {path: read_source(path, hints_of(arguments)) for path in paths},
    )
    bids = [bid for path in arguments.bids for bid in read_balancing_bids(sources[path], case)]
    needs = read_rows(sources[arguments.needs], Needs, case)
    metered = read_table_rows(sources[arguments.metered], MeteredPosition, case) if arguments.metered else []
    zones = {zone.id for zone in case.zones if not zone.virtual}
    refuse(f"bid {shown(bid.id)}: it names no participant" for bid in bids if bid.participant is None)
    refuse(bid_faults(bids, case))
    refuse(place_faults(f"{arguments.needs}: the need", needs, case, zones))
    refuse(place_faults(f"{arguments.metered}: the reading", metered, case, zones, "participant"))
    require_distinct({row.participant for row in metered}, {bid.participant or "" for bid in bids})
    report_notes(note for source in sources.values() for note in source.notes)
    if case.price_difference_bids or any(any(book.orders()) for book in case.books.values()):
        report_notes(
            ["the case's own orders take no part; `fmc remaining` gives the network that they leave"]
        )
    auction = as_auction(case, case.network, bids, needs)
    try:
        result = cleared(auction, arguments.time_limit)
    except ClearingFailed as error:
        raise AuctionFailed(str(error)) from None
    if faults := verify(auction, result):
        raise AuctionFailed("\n".join(["the result breaks the rules:", *faults[:20]]))
    found = outcome(auction, result, bids, needs)
    activations = [
        Activation(
            bid.participant or "",
            bid.zone,
            bid.period,
            found.activated[bid.id] * (1 if bid.direction == "up" else -1),
        )
        for bid in bids
    ]
    amounts = received(case, activations, [Reading(**dict(row)) for row in metered], found.prices)
    if unset := set_by_no_bid(found, bids) & {
        (row.zone, row.period) for row in metered if row.metered is not None
    }:
        places = listed([f"{zone} in period {period}" for zone, period in sorted(unset)])
        report_notes([f"imbalances are settled at a price that no bid has set, in {places}"])
    write_json(arguments.out, found.model_copy(update={"participants": amounts}))
    up, down = (sum(max(sign * own.megawatts, 0) for own in activations) * case.hours for sign in (1, -1))
    print(
        f"Activated: {up:,.1f} MWh up and {down:,.1f} MWh down. "
        f"Participants receive {sum(amounts.values()):,.2f} EUR."
    )
    for zone, unmet in found.unmet.items():
        if periods := [str(period) for period, megawatts in enumerate(unmet, 1) if megawatts]:
            print(
                f"Unmet in {printable(zone)}: up to {max(unmet, key=abs):+,.1f} MW, "
                f"in period {', '.join(periods)}"
            )
    if found.status != "converged":
        print("The search stopped at its limit: the activations are valid, and may not be the cheapest.")
    return 0
