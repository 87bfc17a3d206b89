"""Server-sent events, for any market. A stream looks for news twice a second, and sleeps in between."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any, NamedTuple, TypeVar

from fastapi import Depends, Header, Query, Request, Response
from pydantic import BaseModel
from sse_starlette import EventSourceResponse

from fmc_lib.errors import NotYet, Refusal
from fmc_lib.service._tokens import Caller, Tokens
from fmc_lib.storage import UNAVAILABLE

T = TypeVar("T")

LOOK_SECONDS, KEEP_ALIVE_SECONDS = 0.5, 10
MOST_PUBLIC, MOST_FOR_A_CALLER = 200, 10

# A route's arguments that put it in the OpenAPI document.
STREAM: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}},
}
_HEADERS = {"Cache-Control": "no-cache, no-transform"}
# Apart from the threads that take orders, and the public's apart from the participants'.
_PUBLIC_THREADS, _CALLERS_THREADS = (ThreadPoolExecutor(4, "fmc-stream") for _ in range(2))
_open = Counter[Caller | None]()


class Event(NamedTuple):
    name: str
    message: BaseModel
    id: int | None = None  # Without one it is a state, which is sent only when it has changed.


# Gives the present states, and what has happened since its last call. It may block.
Look = Callable[[], Iterator[Event]]


async def _resumed(
    after: Annotated[int | None, Query(ge=0, le=2**31 - 1, description="Begins after this id")] = None,
    last: Annotated[int | None, Header(alias="Last-Event-ID", ge=0, le=2**31 - 1)] = None,
) -> int | None:
    return after if last is None else last


Resumed = Annotated[int | None, Depends(_resumed)]


class _Stream:
    def __init__(self, request: Request, look: Look, caller: Caller | None) -> None:
        self._request, self._look, self._caller = request, look, caller
        self._tokens: Tokens = request.app.state.party.tokens
        self._states: dict[str, str] = {}

    async def aside(self, work: Callable[[], T]) -> T:
        threads = _CALLERS_THREADS if self._caller else _PUBLIC_THREADS
        return await asyncio.get_running_loop().run_in_executor(threads, work)

    def opening(self) -> str:
        return f"retry: {LOOK_SECONDS * 1000:.0f}\n\n" + "".join(map(self._written, self._look()))

    async def texts(self, opening: str) -> AsyncIterator[bytes]:
        has_room = _open[self._caller] < (MOST_FOR_A_CALLER if self._caller else MOST_PUBLIC)
        # In process, an answer is handed over only when it is whole.
        stays = has_room and self._request.app.state.has_socket
        _open[self._caller] += stays
        try:
            yield opening.encode()
            while stays:
                await asyncio.sleep(LOOK_SECONDS)
                if (news := await self.aside(self._news)) is None:
                    return
                if news:
                    yield news.encode()
        finally:
            _open[self._caller] -= stays

    def _news(self) -> str | None:
        """None once the token is revoked."""
        news = ""
        try:
            if self._caller and not self._is_trusted():
                return None
            for event in self._look():
                news += self._written(event)
        except (Refusal, *UNAVAILABLE) as error:
            away = error if isinstance(error, Refusal) else NotYet("the service's database does not answer")
            return news + self._written(Event("problem", away.as_problem()))
        if "problem" in self._states:  # The next look tells every state again, so that its end is seen.
            self._states.clear()
        return news

    def _is_trusted(self) -> bool:
        token = self._request.headers["authorization"].partition(" ")[2].strip()
        return bool(self._tokens.recognised(token) or self._tokens.holder(token))

    def _written(self, event: Event) -> str:
        data = event.message.model_dump_json()
        if event.id is not None:
            return f"event: {event.name}\nid: {event.id}\ndata: {data}\n\n"
        before, self._states[event.name] = self._states.get(event.name), data
        return "" if data == before else f"event: {event.name}\ndata: {data}\n\n"


async def event_stream(request: Request, look: Look, caller: Caller | None = None) -> Response:
    """A refusal at the first look is the answer, and a later one is the event `problem`.

    A stream that may not stay open ends after its first look. Its reader comes again, and loses nothing.
    """
    stream = _Stream(request, look, caller)
    texts = stream.texts(await stream.aside(stream.opening))
    return EventSourceResponse(texts, headers=_HEADERS, ping=KEEP_ALIVE_SECONDS, sep="\n")
