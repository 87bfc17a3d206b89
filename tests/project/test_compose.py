"""Runs each compose service's own command and environment as a plain process on loopback."""

import os
import re
import secrets
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack

import yaml
from deployment import FMC, ROOT, eventually, free_ports, running


def test_the_composed_services_run_the_demo_day(tmp_path, postgres):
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
            stack.enter_context(running([*FMC, *service["command"]], environment(name, service)))
        for name in services:
            eventually(lambda name=name: is_healthy(name))
        for _ in range(2):  # The volumes outlast a run, so the job must bear repeating.
            variables = os.environ | environment("demo", job)
            done = subprocess.run([*FMC, *job["command"]], env=variables, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            assert "rules 1 to 5 hold" in done.stdout
            assert "South has one price at 2 exchanges" in done.stdout
    assert len(services) == len(databases) == 6
