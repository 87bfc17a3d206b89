"""The calls of balancing."""

from fmc._clients.base import Client


class TsoBalancing(Client):
    pass


class CoordinatorBalancing(Client):
    pass
