"""Asking the exchanges whether their blocks can live with a set of prices."""

from collections.abc import Mapping

from fmc_lib.clearing.search._exchanges import Reviewers
from fmc_lib.clearing.trade import BookId, Market, Outcome
from fmc_schemas import AnonymousBlock, PriceProposal, ZoneCurves


def with_blocks(market: Market, books: Mapping[BookId, ZoneCurves]) -> dict[BookId, int]:
    """The books that there is anything to ask about, each with its index."""
    return {book: index for index, book in enumerate(market.books) if books[book].blocks}


def distinct_blocks(books: Mapping[BookId, ZoneCurves]) -> int:
    """The size of the search."""
    return sum(book.distinct_blocks or book.blocks for book in books.values())


def review(
    exchanges: Reviewers, asked: Mapping[BookId, int], outcome: Outcome
) -> tuple[bool, list[tuple[int, AnonymousBlock]]]:
    """Whether any block loses, and the families that were disclosed to show it."""
    if not asked:
        return False, []
    prices, choices = outcome.market.book_prices(outcome.trade), outcome.choice.messages()
    objections = exchanges.review(
        {book: PriceProposal(choice=choices[book], prices=prices[index]) for book, index in asked.items()}
    )
    disclosed = [(index, block) for book, index in asked.items() for block in objections[book].disclosed]
    return any(objection.losing for objection in objections.values()), disclosed
