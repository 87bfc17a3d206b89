"""Each service's routes as its OpenAPI document states them, which leaves out pages and their files."""

from functools import cache
from types import SimpleNamespace

from fmc._roles import recipe
from fmc_lib.service import PEER, create_app

ROLES = ("tso", "px", "coordinator")


@cache
def _app(role):
    return create_app(SimpleNamespace(role=role), recipe(role).router)


def operations(role):
    """By method and path template."""
    paths = _app(role).openapi()["paths"]
    return {(method.upper(), path): entry for path in paths for method, entry in paths[path].items()}


def for_peers(role):
    """The methods and path templates that only a peer may call."""
    return {
        (method, route.path)
        for route in _app(role).routes
        if PEER in getattr(route, "dependencies", ())
        for method in route.methods
    }
