"""Writes, beside each service's latest migration, the SQL from which a new SQLite database is made."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from fmc_lib.storage import Database


def write_outcome(migrations):
    for earlier in migrations.glob("*.sql"):
        earlier.unlink()
    with tempfile.TemporaryDirectory() as folder:
        Database(f"sqlite:///{folder}/new.db", migrations, durable=False).close()
        with closing(sqlite3.connect(f"{folder}/new.db")) as connection:
            connection.execute("UPDATE history SET life = 0")
            statements = [own for own in connection.iterdump() if own.startswith(("CREATE", "INSERT"))]
    lines = (line.rstrip() for statement in statements for line in statement.splitlines())
    max(migrations.glob("*.py")).with_suffix(".sql").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    for migrations in (Path(__file__).parents[3] / "services").glob("*/*/_migrations"):
        write_outcome(migrations)
