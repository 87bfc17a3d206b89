"""Answers in the form that the Accept header asks for."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from fastapi import Depends, Request, Response

from fmc_lib.errors import NotAcceptable, NotFound
from fmc_lib.files import Sheet, as_csv, as_workbook

JSON, CSV, XML = "application/json", "text/csv", "application/xml"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Forms:
    def __init__(self, request: Request, table: str | None = None) -> None:
        """`table` picks the one that CSV or XML is to hold; by default the first."""
        self._accept, self._table = request.headers.get("accept") or "*/*", table

    def answer(
        self,
        json: Callable[[], str],
        tables: Callable[[], Mapping[str, Sheet]],
        documents: Mapping[str, Callable[[], bytes | None]] | None = None,
    ) -> Response:
        form = self._chosen([JSON, CSV, XLSX, *([XML] if documents else [])])
        content: str | bytes | None
        if form == JSON:
            content = json()
        elif form == XLSX:
            content = as_workbook(tables())
        else:
            content = as_csv(self._picked(tables())) if form == CSV else self._picked(documents or {})()
        if content is None:
            raise NotFound("there is nothing to put in this document")
        return Response(
            content, media_type=form, headers={"Vary": "Accept", "X-Content-Type-Options": "nosniff"}
        )

    def _picked(self, choices: Mapping[str, Any]) -> Any:
        if self._table not in (None, *choices):
            raise NotFound(f"table: in this form there is only {', '.join(choices)}")
        return choices[self._table or next(iter(choices))]

    def _chosen(self, offered: list[str]) -> str:
        weights = {}
        for entry in self._accept.lower().replace("text/xml", XML).split(","):
            weight = re.search(r";\s*q=([01](\.\d*)?)", entry)
            weights[entry.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0
        if "text/html" in weights:  # A browser also lists XML, without wanting it.
            return JSON

        def liking(form: str) -> tuple[float, bool]:
            return weights.get(
                form, weights.get(form.partition("/")[0] + "/*", weights.get("*/*", 0.0))
            ), form in weights

        if not liking(best := max(offered, key=liking))[0]:
            raise NotAcceptable(f"this route answers in {', '.join(offered)}")
        return best


async def _forms(request: Request, table: str | None = None) -> Forms:
    return Forms(request, table)


Wanted = Annotated[Forms, Depends(_forms)]


def in_other_forms(documented: dict[str, Any], xml: bool = True) -> dict[str, Any]:
    """Adds them to a route's entry in the OpenAPI document."""
    content = documented["openapi_extra"]["responses"]["200"]["content"]
    content |= {form: {} for form in (CSV, XLSX, *([XML] if xml else []))}
    return documented
