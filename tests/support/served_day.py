"""A case's services, each an `fmc serve` with a file of settings, of this release or of an earlier one."""

import os
import subprocess
from contextlib import ExitStack, closing

import psutil
import pytest
import sqlalchemy as sa
from deployment import FMC, Up, call, command, eventually, free_ports, is_gone, running, saved, started

from benchmarks.beside import unpack
from fmc._day import Day, auction_id_of
from fmc._local.plan import plan_services
from fmc_lib.storage import parse_url
from fmc_schemas import Case


def release(commit, folder):
    """Returns the environment in which this Python runs that release."""
    try:
        return unpack(commit, folder)
    except LookupError as error:
        return (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


class ServedDay(ExitStack):
    """`releases` has, by role, the environment of an earlier release. Services go by their names."""

    run = Up.run

    def __init__(self, case, directory, new_database=None, releases=(), **settings):
        super().__init__()
        self.case, self.directory, self.releases = Case.model_validate(case), directory, dict(releases)
        self.path, self.settings, self.roles = f"/v1/auctions/{auction_id_of(self.case)}", {}, {}
        self._new_database, self._processes, self._ports = new_database, {}, {}
        self.addresses = plan_services(self.case).start(self, settings)
        self.services = {own.name: own.model_dump() for own in self.addresses}

    def __enter__(self):
        self.launch(*self.services)
        return self

    def reserve(self, key, _):
        return f"http://127.0.0.1:{self._ports.setdefault(key, free_ports(1)[0])}"

    def start(self, key, role, settings):
        url = self.reserve(key, 0)
        own = {"database_url": self._new_database()} if self._new_database else {}
        self.settings[settings["name"]] = settings | own | {"port": self._ports[key]}
        self.roles[settings["name"]] = role
        return url, 0

    def launch(self, *names):
        for name in names:
            arguments, earlier = ["serve", *self.arguments(name)], self.releases.get(self.roles[name])
            process = (
                running([*FMC, *arguments], earlier, cwd=self.directory) if earlier else started(arguments)
            )
            self._processes[name] = self.enter_context(process)
        for name in names:
            eventually(lambda name=name: call(self.services[name], "GET", "/health").is_success)

    def kill(self, *names):
        for process in [psutil.Process(self.pid(name)) for name in names]:
            process.kill()
            eventually(lambda process=process: is_gone(process))

    def pid(self, name):
        return self._processes[name].pid

    def load(self):
        with closing(Day(self.case, self.addresses)) as day:
            day.load()

    def service(self, role):
        return next(own for own in self.services.values() if own["role"] == role)

    def call(self, name, method, path, body=None, **more):
        return call(self.services[name], method, path, body, **more).raise_for_status()

    def back_up(self, name):
        arguments = ["backup", *self.arguments(name), "--out", self.directory / f"{name}.backup"]
        if earlier := self.releases.get(self.roles[name]):
            subprocess.run(
                [*FMC, *map(str, arguments)], env=os.environ | earlier, check=True, cwd=self.directory
            )
        else:
            assert command(*arguments)[0] == 0

    def restore(self, name, with_backup=True):
        role, *config = self.arguments(name)
        return command(
            "restore", role, *[self.directory / f"{name}.backup"] * with_backup, *config, "--replace"
        )

    def tables(self, name):
        """Returns every row of every table, read without the product."""
        engine = sa.create_engine(parse_url(self.settings[name]["database_url"]), poolclass=sa.NullPool)
        with engine.connect() as connection:
            return {
                table: sorted(repr((*row,)) for row in connection.exec_driver_sql(f"SELECT * FROM {table}"))
                for table in sa.inspect(connection).get_table_names()
            }

    def arguments(self, name):
        return [self.roles[name], "--config", saved(self.directory, self.settings[name], f"{name}.json")]
