"""Reads a service's settings from FMC_* variables and a file."""

import json
import os
import tomllib
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from fmc_lib.errors import CannotStart
from fmc_lib.settings import Settings

S = TypeVar("S", bound=Settings)


def load_settings(kind: type[S], file: Path | None) -> S:
    """A variable overrides the file."""
    values = _read(file) if file else {}
    try:
        variables = EnvSettingsSource(
            type("Variables", (kind, BaseSettings), {}), env_prefix="FMC_", env_ignore_empty=True
        )
        return _checked(kind, values | variables())
    except SettingsError as error:
        raise CannotStart(f"{error}: the variable must hold JSON") from None


def load_storage_settings(kind: type[S], file: Path | None) -> S:
    """Only where the database and the audit log are, which needs none of the other settings."""
    stated = _read(file) if file else {}
    values = {
        name: os.environ.get(f"FMC_{name.upper()}") or stated.get(name, kind.model_fields[name].default)
        for name in ("name", "database_url", "durable", "audit", "audit_directory")
    }
    checked = _checked(Settings, values).model_dump(include=set(values))
    return cast(S, kind.model_construct(**checked))


def _checked(kind: type[S], values: dict[str, Any]) -> S:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        faults = [
            f"{'.'.join(map(str, fault['loc']))} (FMC_{str(fault['loc'][0]).upper()}): {fault['msg']}"
            if fault["loc"]
            else fault["msg"]
            for fault in error.errors()
        ]
        raise CannotStart("the settings are not usable: " + "; ".join(faults)) from None


def _read(file: Path) -> dict[str, Any]:
    try:
        content = file.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        values = json.loads(text) if file.suffix.lower() == ".json" else tomllib.loads(text)
    except (OSError, ValueError) as error:
        raise CannotStart(f"{file}: {error}") from None
    if not isinstance(values, dict):
        raise CannotStart(f"{file}: expected an object of settings")
    return values
