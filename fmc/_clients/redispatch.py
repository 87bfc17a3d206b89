"""The calls of redispatch."""

from fmc._clients.base import Client


class TsoRedispatch(Client):
    pass


class CoordinatorRedispatch(Client):
    pass
