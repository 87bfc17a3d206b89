"""The calls of imbalance."""

from fmc._clients.base import Client


class TsoImbalance(Client):
    pass
