"""The grid models that the TSO holds, by name."""

import hashlib
import threading
from collections.abc import Callable, Sequence

import sqlalchemy as sa

from fmc_lib.errors import Invalid, NotFound
from fmc_lib.files import Source
from fmc_lib.files.grids import read_grid, with_zones
from fmc_lib.grid import Grid, Grouping
from fmc_lib.storage import Database, insert_if_new
from fmc_schemas import InvalidInput
from fmc_schemas.capacity import Calculation, GridSummary
from fmc_tso.capacity.tables import grid_models, grids


class GridStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._changing = threading.Lock()

    def upload(
        self, name: str, source: Source, grouping: Grouping | None, voltages: Sequence[float] = ()
    ) -> GridSummary:
        """The grid's earlier zones and shift keys go with its earlier model."""
        with self._changing:
            grid = read_grid(source, voltages=voltages)
            try:
                grid = with_zones(grid, grouping)
            except InvalidInput:
                if grouping:
                    raise  # Without one, a mapping file may be on its way.
            return self._save(name, grid)

    def amend(self, name: str, change: Callable[[Grid, Source], Grid], source: Source) -> GridSummary:
        with self._changing:
            return self._save(name, change(self._model(self._digest(name)), source))

    def summary(self, name: str) -> GridSummary:
        return _summary(name, self._model(self._digest(name)))

    def digests(self, calculation: Calculation, periods: int) -> list[str | None]:
        """The model of each period."""
        names: dict[int, str] = {}
        for name, own in calculation.grids.items():
            for period in own:
                if period > periods or names.setdefault(period, name) != name:
                    raise Invalid([f"grids: period {period} is past the last, {periods}, or has two grids"])
        chosen = [names.get(period, calculation.grid) for period in range(1, periods + 1)]
        known = {name: self._digest(name) for name in set(chosen) if name is not None}
        return [None if name is None else known[name] for name in chosen]

    def models(self, digests: Sequence[str | None], tsos: dict[str, str]) -> list[Grid | None]:
        """`tsos` names the owners of zones, over what a mapping file said."""
        loaded = {}
        for digest in filter(None, set(digests)):
            grid = self._model(digest)
            if not grid.zones:
                raise Invalid(["a grid has no zones; upload a mapping file for it"])
            loaded[digest] = grid.model_copy(update={"tsos": grid.tsos | tsos})
        return [None if digest is None else loaded[digest] for digest in digests]

    def _digest(self, name: str) -> str:
        digest: str | None = self._database.value(sa.select(grids.c.digest).where(grids.c.name == name))
        if digest is None:
            raise NotFound(f"there is no grid {name!r}")
        return digest

    def _model(self, digest: str) -> Grid:
        query = sa.select(grid_models.c.model).where(grid_models.c.digest == digest)
        return Grid.model_validate_json(self._database.value(query))

    def _save(self, name: str, grid: Grid) -> GridSummary:
        model = grid.model_dump_json(exclude_none=True)
        digest = hashlib.sha256(model.encode()).hexdigest()
        with self._database.writing() as connection:
            insert_if_new(connection, grid_models, [{"digest": digest, "model": model}])
            connection.execute(grids.delete().where(grids.c.name == name))
            connection.execute(grids.insert().values(name=name, digest=digest))
        return _summary(name, grid)


def _summary(name: str, grid: Grid) -> GridSummary:
    sizes = {"nodes": len(grid.nodes), "branches": len(grid.branches)}
    return GridSummary(grid=name, zones=grid.zones, notes=grid.notes, **sizes)
