"""Gives a database the tables of a service's latest migration."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from fmc_lib.errors import CannotStart

# Alembic keeps the migration under way in module globals.
_MIGRATING = threading.Lock()


def bring_up_to_date(connection: sa.Connection, migrations: Path) -> bool:
    """Says whether it was empty. SQLite then needs no Alembic, if the outcome stands beside the migration."""
    outcome = max(migrations.glob("[0-9]*.py")).with_suffix(".sql")
    empty = not sa.inspect(connection).has_table("alembic_version")
    if empty and connection.dialect.name == "sqlite" and outcome.exists():
        for statement in outcome.read_text(encoding="utf-8").split(";\n")[:-1]:
            connection.exec_driver_sql(statement)
    else:
        migrate(connection, migrations)
    return empty


def migrate(connection: sa.Connection, migrations: Path, target: str = "head") -> None:
    """Applies the migrations from the database's own revision up to `target`."""
    from alembic.operations import Operations
    from alembic.runtime.migration import MigrationContext
    from alembic.script import ScriptDirectory
    from alembic.util import CommandError

    scripts = ScriptDirectory(migrations, version_locations=[str(migrations)])
    context = MigrationContext.configure(connection)
    try:
        current = context.get_current_revision()
        with _MIGRATING, Operations.context(context):
            for script in reversed(list(scripts.walk_revisions(current or "base", target))):
                if script.revision != current:
                    script.module.upgrade()
                    context.stamp(scripts, script.revision)
    except CommandError as error:
        raise CannotStart(f"cannot open the database: {error}") from None


def revision_of(connection: sa.Connection) -> str:
    """Returns the database's latest migration. Later ones sort after it."""
    return str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())


def reflected(connection: sa.Connection) -> sa.MetaData:
    """Returns the tables as they are in the database, with types that either kind of database takes."""
    metadata = sa.MetaData()

    @sa.event.listens_for(metadata, "column_reflect")
    def generic(_: object, __: object, column: dict[str, Any]) -> None:
        with suppress(NotImplementedError):  # Then the table is none of ours.
            column["type"] = column["type"].as_generic()

    metadata.reflect(connection)
    return metadata
