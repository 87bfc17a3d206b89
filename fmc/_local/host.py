"""What the launcher needs of the place where services run."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import httpx


class Host(Protocol):
    directory: Path

    @property
    def transports(self) -> Mapping[str, "httpx.BaseTransport"]:
        """By URL, for services that have no socket."""

    def reserve(self, key: str, port: int) -> str:
        """The URL that a service will have, for those that start before it. Port 0 is any."""

    def start(self, key: str, role: str, settings: Mapping[str, Any]) -> tuple[str, int]:
        """Returns the service's URL and process id. Requests to it wait until it is ready."""

    def require_alive(self) -> None: ...

    def logged_errors(self) -> list[str]: ...

    def close(self) -> None: ...


@contextmanager
def temporary_host(in_process: bool) -> Iterator[Host]:
    with tempfile.TemporaryDirectory(prefix="fmc-", ignore_cleanup_errors=True) as directory:
        host: Host
        if in_process:
            from fmc._local.in_process import InProcessHost

            host = InProcessHost(Path(directory))
        else:
            from fmc._local.processes import ProcessHost

            host = ProcessHost(Path(directory), disposable=True)
        with closing(host):
            yield host
