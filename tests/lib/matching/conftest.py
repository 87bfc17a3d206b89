import importlib.util

import pytest


@pytest.fixture(scope="session")
def reference(shared):
    """The referee's `match.py`, as a module."""
    spec = importlib.util.spec_from_file_location("match", shared / "referee" / "match.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
