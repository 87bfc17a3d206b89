"""Gives a database the tables of a service's latest migration."""

import threading
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from fmc_lib.errors import CannotStart

# Alembic keeps the migration under way in module globals.
_MIGRATING = threading.Lock()


def bring_up_to_date(connection: sa.Connection, migrations: Path) -> None:
    """A new SQLite database needs no Alembic if the latest migration has its outcome beside it, as SQL."""
    outcome = max(migrations.glob("[0-9]*.py")).with_suffix(".sql")
    if connection.dialect.name == "sqlite" and outcome.exists() and _is_empty(connection):
        for statement in outcome.read_text(encoding="utf-8").split(";\n")[:-1]:
            connection.exec_driver_sql(statement)
    else:
        _migrate(connection, migrations)


def _is_empty(connection: sa.Connection) -> bool:
    return not connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").scalar()


def _migrate(connection: sa.Connection, migrations: Path) -> None:
    from alembic.config import Config
    from alembic.runtime.environment import EnvironmentContext
    from alembic.script import ScriptDirectory
    from alembic.util import CommandError

    def steps(revision: Any, _: Any) -> Any:
        return script._upgrade_revs("head", revision)

    try:
        script = ScriptDirectory(migrations, version_locations=[str(migrations)])
        with _MIGRATING, EnvironmentContext(Config(), script, fn=steps) as environment:
            environment.configure(connection=connection)
            environment.run_migrations()
    except CommandError as error:
        raise CannotStart(f"cannot open the database: {error}") from None
