"""A fact is one row that a transaction has inserted, updated or deleted.

Triggers report them, so no market has to, and none can forget to. Applying facts runs none of a market's
code.
"""

import base64
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

import msgspec
import sqlalchemy as sa

Row = dict[str, Any]
# The table, the row's key before (None if it is new), and the row afterwards (None if it is gone).
Fact = tuple[str, Row | None, Row | None]

# A notice of the level INFO always reaches the client, and costs the server no write.
_NOTICE = "fmc fact"
_POSTGRES_FUNCTION = f"""
CREATE OR REPLACE FUNCTION fmc_report_fact() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  IF current_setting('fmc.report_facts', true) = 'on' AND OLD IS DISTINCT FROM NEW THEN
    RAISE INFO '{_NOTICE}' USING DETAIL = json_build_array(
      TG_TABLE_NAME, to_jsonb(OLD) - coalesce(TG_ARGV, '{{}}'), to_json(NEW));
  END IF;
  RETURN NULL;
END $$"""
_POSTGRES_UNWATCHED = """
SELECT relname FROM pg_class
WHERE relkind = 'r' AND relnamespace = to_regnamespace(quote_ident(current_schema()))
  AND pg_has_role(relowner, 'USAGE')
  AND oid NOT IN (SELECT tgrelid FROM pg_trigger WHERE tgname = 'fmc_fact')"""


class Misfit(Exception):
    """The database is not the one from which these facts resulted."""


def add_postgres_triggers(connection: sa.Connection) -> None:
    """Adds one to each table that has none. They report only where `report_facts` has asked them to."""
    if tables := connection.exec_driver_sql(_POSTGRES_UNWATCHED).scalars().all():
        connection.exec_driver_sql(_POSTGRES_FUNCTION)
    inspector, quoted = sa.inspect(connection), connection.dialect.identifier_preparer.quote
    for table in tables:
        names = [column["name"] for column in inspector.get_columns(table)]
        key = inspector.get_pk_constraint(table)["constrained_columns"] or names
        not_key = ", ".join(quoted(name) for name in names if name not in key)
        connection.exec_driver_sql(
            f"CREATE TRIGGER fmc_fact AFTER INSERT OR UPDATE OR DELETE ON {quoted(table)} "
            f"FOR EACH ROW EXECUTE FUNCTION fmc_report_fact({not_key})"
        )


def report_facts(engine: sa.Engine) -> None:
    """Makes each connection of the engine collect its facts in the list `connection.info["facts"]`."""

    @sa.event.listens_for(engine, "connect")
    def connect(driver: Any, record: Any) -> None:
        facts: list[Fact] = []
        record.info["facts"] = facts
        (_watch_sqlite if engine.dialect.name == "sqlite" else _watch_postgres)(driver, facts.append)


def _watch_postgres(driver: Any, report: Callable[[Any], None]) -> None:
    def on_notice(notice: Any) -> None:
        if notice.message_primary == _NOTICE:
            report(msgspec.Raw(notice.message_detail))

    driver.add_notice_handler(on_notice)
    driver.execute("SET fmc.report_facts = on; SET extra_float_digits = 3")
    driver.commit()


def _watch_sqlite(driver: Any, report: Callable[[Fact], None]) -> None:
    """The triggers are temporary, so the file stays a plain database."""
    columns: dict[str, list[str]] = {}
    keys: dict[str, list[str]] = {}
    for table, name, in_key in driver.execute(
        "SELECT t.name, c.name, c.pk FROM sqlite_master t, pragma_table_info(t.name) c "
        "WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%'"
    ):
        columns.setdefault(table, []).append(name)
        if in_key:
            keys.setdefault(table, []).append(name)

    def on_change(table: str, event: str, *values: Any) -> None:
        key = {} if event == "INSERT" else dict(zip(keys[table], values, strict=False))
        row = None if event == "DELETE" else dict(zip(columns[table], values[len(key) :], strict=True))
        report((table, key or None, row))

    def listed(row: str, names: list[str]) -> str:
        return ", ".join(f'{row}."{name}"' for name in names)

    driver.create_function("report_fact", -1, on_change)
    triggers = []
    for table, names in columns.items():
        old_key, new = listed("OLD", keys.setdefault(table, names)), listed("NEW", names)
        for event, values in (("INSERT", new), ("UPDATE", f"{old_key}, {new}"), ("DELETE", old_key)):
            condition = f"WHEN ({listed('OLD', names)}) IS NOT ({new})" if event == "UPDATE" else ""
            triggers.append(
                f'CREATE TEMP TRIGGER "{table} {event}" AFTER {event} ON main."{table}" {condition} '
                f"BEGIN SELECT report_fact('{table}', '{event}', {values}); END;"
            )
    driver.executescript("".join(triggers))


def apply_facts(connection: sa.Connection, tables: sa.MetaData, facts: Iterable[Fact]) -> None:
    """Makes the same changes again, whichever kind of database reported them."""
    for name, key, row in facts:
        table = tables.tables[name]
        found = [table.c[column] == value for column, value in _typed(table, key or {}).items()]
        if row is None:
            changed = connection.execute(table.delete().where(*found)).rowcount
        elif key:
            changed = connection.execute(table.update().where(*found), _typed(table, row)).rowcount
        else:
            changed = bool(connection.execute(table.insert(), _typed(table, row)))
        if changed != 1:
            raise Misfit(f"the table {name} lacks a row that it changes")


def _typed(table: sa.Table, row: Row) -> Row:
    def typed(kind: object, value: Any) -> Any:
        if value is not None and isinstance(kind, sa.LargeBinary):
            return bytes.fromhex(value[2:]) if value.startswith("\\x") else base64.b64decode(value)
        return date.fromisoformat(value) if value is not None and isinstance(kind, sa.Date) else value

    return {name: typed(table.c[name].type, value) for name, value in row.items()}
