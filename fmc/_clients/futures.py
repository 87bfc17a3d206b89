"""The calls of futures."""

from fmc._clients.base import Client


class ExchangeFutures(Client):
    pass
