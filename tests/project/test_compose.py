"""Runs each compose service's own command and environment as a plain process on loopback."""

import os
import re
import secrets
import socket
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack

import pytest
import yaml
from deployment import ROOT, command, eventually, free_ports, started


@pytest.mark.slow
def test_the_composed_services_run_the_demo_day(tmp_path, postgres, monkeypatch):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    job = services.pop("demo")
    databases = {name: services.pop(name) for name in list(services) if "image" in services[name]}
    urls = {name: postgres.new_database() for name in databases}
    ports = dict(zip(services, free_ports(len(services)), strict=True))
    tokens = defaultdict(lambda: secrets.token_hex(16))
    assert 'ENTRYPOINT ["fmc"]' in (ROOT / "Dockerfile").read_text()

    def on_loopback(text, name):
        if database := re.fullmatch(r"postgresql://postgres:(.*)@([\w-]+)/postgres", text):
            assert databases[database[2]]["environment"]["POSTGRES_PASSWORD"] == database[1]
            return urls[database[2]]
        text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda found: tokens[found[1]], text)
        text = re.sub(r"http://([\w-]+):8000", lambda found: f"http://127.0.0.1:{ports[found[1]]}", text)
        return text.replace("/data/", f"{tmp_path}/{name}-").replace("0.0.0.0", "127.0.0.1")

    def environment(name, service):
        variables = {key: on_loopback(value, name) for key, value in service["environment"].items()}
        return variables | ({"FMC_PORT": str(ports[name])} if name in ports else {})

    def is_healthy(name):
        _, _, *arguments = services[name]["healthcheck"]["test"]
        variables = os.environ | environment(name, services[name])
        return (
            subprocess.run(
                [sys.executable, *arguments], env=variables, cwd=tmp_path, capture_output=True
            ).returncode
            == 0
        )

    assert not is_healthy("tso")
    with ExitStack() as stack:
        for name, service in services.items():
            stack.enter_context(started(service["command"], environment(name, service)))
        for name in services:
            eventually(lambda name=name: socket.create_connection(("127.0.0.1", ports[name])).close() or True)
            eventually(lambda name=name: is_healthy(name))
        for variable, value in environment("demo", job).items():
            monkeypatch.setenv(variable, value)
        for _ in range(2):  # The volumes outlast a run, so the job must bear repeating.
            code, printed = command(*(on_loopback(word, "demo") for word in job["command"]))
            assert code == 0, printed
            assert "rules 1 to 5 hold" in printed
            assert "South has one price at 2 exchanges" in printed
            assert "across the border" in printed
            assert "The grid is secure" in printed
            assert "is skipped" not in printed
    assert job["volumes"] == ["demo:/data"]
    assert (tmp_path / "demo-fmc-demo.html").exists()
    assert all("-U" in database["healthcheck"]["test"] for database in databases.values())
    assert len(services) == len(databases) == 6


def test_the_recipe_keeps_its_secrets_when_it_is_run_again(tmp_path):
    section = (ROOT / "docs/deploying.md").read_text().partition("## Docker Compose")[2]
    recipe = section.partition("```sh\n")[2].partition("docker compose")[0]
    compose = (ROOT / "docker-compose.yml").read_text()
    (tmp_path / "docker-compose.yml").write_text(compose)
    (tmp_path / ".env").write_text("TSO_DATABASE_TOKEN=chosen")
    versions = []
    for _ in range(2):
        subprocess.run(["bash", "-ec", recipe], cwd=tmp_path, check=True)
        versions.append((tmp_path / ".env").read_text())
    written = dict(line.split("=") for line in versions[0].split())
    assert versions[0] == versions[1]
    assert written.keys() == set(re.findall(r"\$\{(\w+):\?", compose))
    assert written["TSO_DATABASE_TOKEN"] == "chosen"
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0
