"""Passes a day's remaining capacity between continuous trading and the intraday auctions, stage by stage, and
has the TSOs check what is traded. A stage ends while no zone trades with another, so nothing is used
twice."""

from collections.abc import Sequence
from typing import NoReturn

from fmc_coordinator.intraday._book import SharedBook, fixed_flows
from fmc_coordinator.intraday._session import Session, is_closed
from fmc_lib import clock
from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.domain import jointly_remaining
from fmc_lib.errors import NotYet
from fmc_lib.matching import routed
from fmc_schemas import Auction, InvalidInput, Network
from fmc_schemas.remaining import Remaining, StageOpening, StageSchedules, StageStatus

_TIMEOUT = 20.0


class Steering:
    def __init__(self, tsos: Sequence[Connection], confirm_seconds: float) -> None:
        self._tsos, self._confirm_seconds = tsos, confirm_seconds
        self._confirmed_at: dict[str, float] = {}

    def steer(self, session: Session, due: Sequence[str]) -> None:
        """Takes the next step. `due` are the day's auctions that are about to run, or are running.

        Raises NotYet if a TSO is silent or refuses.
        """
        with session.steering:
            with session.held() as book:
                standing = book.standing.model_copy()
            waiting = next((name for name in due if name not in standing.served), None)
            trading = standing.opened and not is_closed(session.auction, standing)
            continuous = standing.stage > 0 and standing.holder is None
            if standing.opening or (standing.holder not in due and (waiting or (trading and not continuous))):
                self._open_stage(session, waiting)
            elif continuous and trading and self._changes_wait(session.day):
                self._open_stage(session, None)
            elif standing.trades > standing.confirmed_trades:
                self._confirm(session, continuous, at_once=not trading)

    def _open_stage(self, session: Session, holder: str | None) -> None:
        with session.held() as book:
            if (opening := book.standing.opening) is None:
                continuous = book.standing.stage > 0 and book.standing.holder is None
                opening = StageOpening(closing=_schedules(book) if continuous else None, auction=holder)
                session.change(book, {"paused_because": _pause(holder)}, opening=opening)
            stage = book.standing.stage + 1
        path = route("auctions", session.day, "intraday", "stages", str(stage))
        try:
            answers = {
                tso.name: tso.call("PUT", path, Remaining, opening, timeout=_TIMEOUT) for tso in self._tsos
            }
            network = jointly_remaining({name: answer.network for name, answer in answers.items()})
        except (ServiceError, InvalidInput) as error:
            _pause_for(session, f"the TSOs have not handed over the capacity: {error}")
        with session.held() as book:
            standing, regime = book.standing, book.standing.regime
            flows = fixed_flows(
                network, _no_flows(session.auction, network), regime.closed_through, regime.halts
            )
            session.change(
                book,
                {"paused_because": opening.auction and _pause(opening.auction), "fixed_flows": flows},
                network,
                stage=stage,
                holder=opening.auction,
                opening=None,
                served=[*standing.served, *filter(None, [opening.auction])],
                confirmed_trades=standing.trades,  # Those since the pause change no zone's position.
            )

    def _changes_wait(self, day: str) -> bool:
        path = route("auctions", day, "intraday", "stage")
        for tso in self._tsos:
            try:
                if tso.call("GET", path, StageStatus, timeout=2).changes_waiting:
                    return True
            except ServiceError:
                continue  # Trading goes on within what it has handed over, and `confirmed_trades` lags.
        return False

    def _confirm(self, session: Session, continuous: bool, at_once: bool) -> None:
        if not at_once and 0 <= clock.now() - self._confirmed_at.get(session.day, 0) < self._confirm_seconds:
            return None
        self._confirmed_at = {**dict(list(self._confirmed_at.items())[-9:]), session.day: clock.now()}
        with session.held() as book:
            if not continuous:  # No zone trades with another, so the TSOs have nothing to check.
                return session.change(book, {}, confirmed_trades=book.standing.trades)
            stage, trades, routing = book.standing.stage, book.standing.trades, book.routing()
        schedules = StageSchedules(trades=trades, net_positions=routing[2], link_flows=routed(*routing))
        path, silent = route("auctions", session.day, "intraday", "stages", str(stage), "schedules"), []
        for tso in self._tsos:
            try:
                tso.call("PUT", path, StageStatus, schedules, timeout=_TIMEOUT)
            except ServiceError as error:
                if error.status in (404, 409, 422):
                    _pause_for(session, f"a TSO does not accept the positions: {error}")
                silent.append(str(error))
        if silent:
            raise NotYet("; ".join(silent))
        with session.held() as book:
            return session.change(book, {"paused_because": None}, confirmed_trades=trades)


def _schedules(book: SharedBook) -> StageSchedules:
    routing = book.routing()
    return StageSchedules(trades=book.standing.trades, net_positions=routing[2], link_flows=routed(*routing))


def _no_flows(auction: Auction, network: Network) -> dict[str, list[float]]:
    return {link.id: [0.0] * auction.periods for link in network.links}


def _pause(holder: str | None) -> str:
    return f"auction {holder!r} has the capacity" if holder else "the TSOs are handing over the capacity"


def _pause_for(session: Session, fault: str) -> NoReturn:
    with session.held() as book:
        if book.standing.regime.paused_because != fault:
            session.change(book, {"paused_because": fault})
    raise NotYet(fault)
