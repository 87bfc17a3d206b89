"""What the tests of imports share."""

import json

import pytest
from deployment import command, saved


@pytest.fixture
def run(tmp_path):
    """The case that an import writes; None if it is refused, which must leave no file."""

    def run(kind, *contents, flags=(), into=None):
        out, files = tmp_path / "case.json", [tmp_path / f"file{n}" for n in range(len(contents))]
        out.unlink(missing_ok=True)
        before = saved(tmp_path, into).read_bytes() if into else None
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        code, run.printed = command(
            "import", kind, *files, "--into" if kind == "orders" else "--out", out, *flags
        )
        if code:
            assert (code, out.read_bytes() if out.exists() else None) == (2, before)
        return None if code else json.loads(out.read_text())

    return run
