"""Restores a stopped service: first its database, then all that its audit log has seen since."""

import tempfile
from contextlib import closing
from pathlib import Path

from fmc._roles import Recipe
from fmc_lib.errors import CannotStart
from fmc_lib.service import CaughtUp, audit_directory, catch_up, create_app, witnessed
from fmc_lib.settings import Settings
from fmc_lib.storage import Database, Lease, restore


def restore_service(kind: Recipe, settings: Settings, backup: Path | None, replace: bool) -> CaughtUp:
    migrations = kind.party.migrations
    with closing(Lease(settings.database_url)) as lease, tempfile.TemporaryDirectory() as folder:
        if not lease.renew(1):
            raise CannotStart("the service is running, or its database does not answer")
        restore(
            backup or _beginning(settings, migrations, Path(folder)),
            settings.database_url,
            migrations,
            replace,
        )
    with closing(kind.party(settings, {})) as service:
        if outcome := catch_up(create_app(service, kind.router)):
            return outcome
        if 0 < service.audit.latest_version() == service.database.version.number:
            return CaughtUp()
        service.doubts.add()
        return CaughtUp(faults=["the audit log does not reach past the backup, so later changes are lost"])


def _beginning(settings: Settings, migrations: Path, folder: Path) -> Path:
    """The empty database with which the log began."""
    directory = audit_directory(settings)
    if not (lives := witnessed(directory) if directory else {}):
        raise CannotStart("there is no audit log to build the database from; name a backup")
    if not any(lives):
        raise CannotStart("the database is older than what its audit log can restore; name a backup")
    with closing(Database(f"sqlite:///{folder / 'empty.db'}", migrations)) as database:
        database.set_version(0, life=max(lives))
    return folder / "empty.db"
