"""A case's services in this process, for the markets around the auction."""

from contextlib import closing, contextmanager

import httpx
import pytest

import fmc
from fmc._clear import run_day
from fmc._day import Day
from fmc._local.host import temporary_host
from fmc._local.plan import plan_services
from fmc_schemas import Case
from fmc_schemas.operations import RunLimits


@contextmanager
def services(case, **settings):
    """`settings` are by role."""
    case = Case.model_validate(case)
    with temporary_host(in_process=True) as host:
        addresses = plan_services(case).start(host, {"all": {"durable": False}} | settings)
        with closing(Day(case, addresses, host.transports)) as day:
            day.folder, day.running = host.directory, host.parties
            yield day


def run(day):
    return run_day(day, RunLimits(), None)


def exchange_of(day, zone):
    return next(exchange for exchange, zones in day.exchanges.items() if zone in zones)


def as_participant(day, client, name):
    kind = fmc.TsoClient if isinstance(client, fmc.TsoClient) else fmc.ExchangeClient
    url = client._connection.url
    return kind(url, client.issue_token(name), transport=day.transports[url])


@contextmanager
def silent(day, client, ending=""):
    """Requests to it whose path ends so get no answer."""
    transport = day.transports[client._connection.url]
    answer = transport.handle_request

    def handle(request):
        if request.url.path.endswith(ending):
            raise httpx.ConnectError("it is cut off")
        return answer(request)

    transport.handle_request = handle
    try:
        yield
    finally:
        del transport.handle_request


@contextmanager
def delayed(day, client, method, ending):
    """Such requests to it time out. Yields a function that lets them arrive, and gives their statuses."""
    transport, held = day.transports[client._connection.url], []
    answer = transport.handle_request

    def handle(request):
        if request.method == method and request.url.path.endswith(ending):
            held.append(request)
            raise httpx.ReadTimeout("it is delayed")
        return answer(request)

    transport.handle_request = handle
    try:
        yield lambda: [answer(request).status_code for request in held]
    finally:
        del transport.handle_request


@contextmanager
def refused(status, text):
    with pytest.raises(fmc.ServiceError) as refusal:
        yield
    assert (refusal.value.status, text in str(refusal.value)) == (status, True), str(refusal.value)


def table(*rows):
    return "\n".join(",".join(map(str, row)) if isinstance(row, tuple) else row for row in rows).encode()


def received(statement, role="participant"):
    return {own.name: float(own.amount) for own in statement.balances if own.role == role}
