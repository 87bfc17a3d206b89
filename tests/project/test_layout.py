"""An underscore means that nothing outside its package uses it, and each package says what it is for."""

import ast
import re
import sys
import tomllib
from graphlib import CycleError, TopologicalSorter

import pytest
from markets import ROOT

_PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = [ROOT / path for path in _PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]]
OWN = {package.name for package in PACKAGES}
# A module in a string, as for `import_module`, `python -m` or `monkeypatch.setattr`.
DOTTED = re.compile(rf"(?:^|-m )((?:{'|'.join(OWN)})(?:[.:]\w+)+)")


def modules(*folders):
    """Each file's dotted name, in which a package's face ends in `__init__`, and its syntax."""
    for folder in folders:
        for file in sorted(folder.rglob("*.py")):
            name = ".".join(file.relative_to(folder.parent).with_suffix("").parts)
            yield name, ast.parse(file.read_text(encoding="utf-8"))


def imports(module, tree):
    """Each dotted name that is imported, with the name that it gets."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, alias.asname) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = [*module.split(".")[: -node.level], *filter(None, [node.module])]
            yield from ((".".join([*source, alias.name]), alias.asname or alias.name) for alias in node.names)


def used(module, tree):
    imported = list(imports(module, tree))
    yield from (name for name, _ in imported)
    meanings = {local: name for name, local in imported}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from (name.replace(":", ".") for name in DOTTED.findall(node.value))
        elif isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            first, _, rest = ast.unparse(node).partition(".")
            yield f"{meanings.get(first, first)}.{rest}"


def trespasses(module, tree, packages):
    for name in used(module, tree):
        parts = name.split(".")
        if parts[0] not in OWN or (parts[0] == "fmc" and module.startswith(("tests.", "benchmarks."))):
            continue
        for place, part in enumerate(parts):
            if part.startswith("_") and not part.endswith("__"):
                holders = (".".join(parts[:end]) for end in range(place, 0, -1))
                if not module.startswith(next(filter(packages.__contains__, holders)) + "."):
                    yield f"{module} uses {name}"


@pytest.fixture(scope="module")
def product():
    return dict(modules(*PACKAGES))


@pytest.fixture(scope="module")
def packages(product):
    return {name.rpartition(".")[0] for name in product}


def test_nothing_private_is_used_from_outside_its_package(product, packages):
    everything = product | dict(modules(ROOT / "tests", ROOT / "benchmarks"))
    found = {fault for name, tree in everything.items() for fault in trespasses(name, tree, packages)}
    assert not found, "\n".join(["use the package's __init__.py instead:", *sorted(found)])


@pytest.mark.parametrize(
    ("module", "code", "refused"),
    [
        ("fmc_px.service", "import fmc_lib.solver._effort", True),
        ("fmc_px.service", "from fmc_lib.solver import _effort", True),
        ("fmc_px.service", "from fmc_lib.errors import _hidden", True),
        ("fmc_px.service", "from fmc_lib import solver as s; s._effort.Effort", True),
        ("fmc_px.service", "import_module('fmc_lib.solver._effort')", True),
        ("fmc_px.service", "run([python, '-m', 'fmc_lib.solver._effort'])", True),
        ("fmc_lib.grid.model", "from ..solver._effort import Effort", True),
        ("tests.test_it", "from fmc_lib.solver._effort import Effort", True),
        ("tests.test_it", "from fmc._cli import main", False),
        ("fmc_lib.solver.__init__", "from ._effort import Effort", False),
        ("fmc_lib.files.grids.zones", "from fmc_lib.files._tables import Table", False),
    ],
)
def test_each_way_of_reaching_in_is_seen(module, code, refused, packages):
    assert any(trespasses(module, ast.parse(code), packages)) == refused


def circle(product):
    """Returns modules that import each other, also within a function or only for their types."""
    named = {module.removesuffix(".__init__"): tree for module, tree in product.items()}

    def module_of(name):
        return name if name in named else name.rpartition(".")[0]

    graph = {
        module.removesuffix(".__init__"): {module_of(name) for name, _ in imports(module, tree)}
        for module, tree in product.items()
    }
    try:
        TopologicalSorter({name: others - {name} for name, others in graph.items()}).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_each_other_in_a_circle(product):
    assert circle(product) == []
    hinted = ast.parse("if TYPE_CHECKING:\n    from fmc_px.service import Exchange")
    assert "fmc_px.futures.service" in circle(product | {"fmc_px.futures.service": hinted})


def test_only_routes_are_given_a_whole_party(product):
    parties = ("fmc_lib.service.Party", "service.Tso", "service.Exchange", "service.Coordinator")
    found = [
        module
        for module, tree in product.items()
        if re.fullmatch(r"fmc_(tso|px|coordinator)\.\w+\..+", module)
        and not module.endswith(("routes", ".pages", ".stream"))
        and any(name.endswith(parties) for name, _ in imports(module, tree))
    ]
    assert found == []


def test_the_messages_need_only_pydantic_and_numpy(product):
    allowed = {"fmc_schemas", "numpy", "pydantic", "pydantic_core", *sys.stdlib_module_names}
    found = [
        f"{module} imports {name}"
        for module, tree in product.items()
        if module.startswith("fmc_schemas.")
        for name, _ in imports(module, tree)
        if name.partition(".")[0] not in allowed
    ]
    assert not found


def test_every_package_has_a_docstring(product, packages):
    def is_described(package):
        face = product.get(f"{package}.__init__")
        return face and len((ast.get_docstring(face) or "").split()) > 3

    # A folder of migrations is no package: Alembic reads it by its path.
    assert [
        name for name in sorted(packages) if not (name.endswith("._migrations") or is_described(name))
    ] == []
