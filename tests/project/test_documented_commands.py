"""The commands in the docs' shell blocks run as they stand, page by page."""

import re
import shlex
import shutil

import pytest
from deployment import command
from markets import ROOT


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    return [
        shlex.split(line, comments=True)[1:]
        for block in blocks
        for line in block.splitlines()
        if line.strip().startswith("fmc ")
    ]


@pytest.mark.parametrize("page", ["tutorial.md", "dispatch.md"])
def test_they_succeed(page, shared, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(shared / "data/domains/core-2024-09-01T22Z-export.csv", tmp_path / "core.csv")
    monkeypatch.chdir(tmp_path)
    assert len(commands(page)) > 3
    for words in commands(page):
        code, printed = command(*words)
        assert code == 0, (words, printed)
