"""A study's directory. A run's record is written after its tables, so a run that has one is whole."""

import hashlib
import re
from pathlib import Path
from urllib.parse import quote

from pydantic import ValidationError

from fmc._study.job import Done
from fmc._study.messages import Record, StudySummary
from fmc._study.tables import COLUMNS
from fmc_lib.files import write_atomically
from fmc_lib.pages import STOPPED_BECAUSE, standalone_page


class Folder:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        for part in ("runs", *COLUMNS):
            (directory / part).mkdir(parents=True, exist_ok=True)

    def record(self, scenario: str, stem: str) -> Record | None:
        record, tables = self._files(scenario, stem)
        try:
            found = Record.model_validate_json(record.read_bytes())
        except (FileNotFoundError, ValidationError):
            return None
        return (
            found if found.run.status == "failed" or all(file.exists() for file in tables.values()) else None
        )

    def keep(self, scenario: str, stem: str, done: Done) -> None:
        record, tables = self._files(scenario, stem)
        for outdated in (record, *tables.values()):
            outdated.unlink(missing_ok=True)
        for table, content in done.files.items():
            write_atomically(tables[table], content)
        write_atomically(record, done.record.model_dump_json().encode())

    def table(self, scenario: str, stem: str, name: str) -> Path | None:
        """None for a run that failed."""
        path = self._files(scenario, stem)[1][name]
        return path if path.exists() else None

    def keep_emps(self, scenario: str, files: dict[str, bytes]) -> None:
        directory = self._directory / "emps" / quote(scenario, safe=" ").replace(".", "%2E")
        directory.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            write_atomically(directory / name, content)

    def conclude(self, summary: StudySummary) -> None:
        write_atomically(self._directory / "summary.json", summary.model_dump_json(indent=1).encode())
        data = summary.model_dump(mode="json") | {"stopped_because": STOPPED_BECAUSE}
        page = standalone_page("study", "Study", data)
        write_atomically(self._directory / "summary.html", page.encode())

    def _files(self, scenario: str, stem: str) -> tuple[Path, dict[str, Path]]:
        # Parquet readers pass over a name that begins with a dot or an underscore.
        readable = "-".join(re.findall(r"[A-Za-z0-9]+", f"{scenario[:30]} {stem[:50]}"))
        name = f"{readable}-{hashlib.sha256(repr((scenario, stem)).encode()).hexdigest()[:12]}".lstrip("-")
        tables = {table: self._directory / table / f"{name}.parquet" for table in COLUMNS}
        return self._directory / "runs" / f"{name}.json", tables
