"""The flags that set a result beside published prices."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._errors import UsageError

if TYPE_CHECKING:
    from fmc_lib.files.prices import PublishedPrices
    from fmc_schemas import Auction


def add_published(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--published",
        type=Path,
        action="extend",
        nargs="+",
        default=[],
        metavar="FILE",
        help="set the result beside these prices: ENTSO-E's A44 or OMIE's marginalpdbc",
    )
    parser.add_argument(
        "--published-series",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="which of a zone's series to take, such as sequence=1 or resolution=60",
    )


def published_prices(arguments: argparse.Namespace, auction: "Auction") -> "PublishedPrices | None":
    if not arguments.published:
        if arguments.published_series:
            raise UsageError("--published-series needs --published")
        return None
    from fmc_lib.files import read_source
    from fmc_lib.files.prices import read_published

    return read_published(list(map(read_source, arguments.published)), auction, arguments.published_series)
