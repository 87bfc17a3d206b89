"""A new SQLite database is made from the SQL beside the latest migration."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from fmc._roles import recipe
from fmc_lib.storage import Database


def dump(file, migrations):
    Database(f"sqlite:///{file}", migrations, durable=False).close()
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("UPDATE history SET life = 0")
        return sorted(" ".join(statement.split()) for statement in connection.iterdump())


@pytest.mark.parametrize("role", ["tso", "px", "coordinator"])
def test_it_is_what_the_migrations_make(role, tmp_path):
    migrations = recipe(role).party.migrations
    assert [file.stem for file in migrations.glob("*.sql")] == [max(migrations.glob("*.py")).stem]
    alone = shutil.copytree(migrations, tmp_path / "alone", ignore=shutil.ignore_patterns("*.sql"))
    migrated = dump(tmp_path / "migrated.db", alone)
    assert dump(tmp_path / "new.db", migrations) == migrated
    assert dump(tmp_path / "new.db", migrations) == migrated, "opening it again changes nothing"
