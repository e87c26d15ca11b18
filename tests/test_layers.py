"""The shape of the package, read from every import statement in its source."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "statecls"

# A part may import itself and the parts before it.
ORDER = [
    "errors",
    "_types",
    "_progress",
    "_files",
    "_stopping",
    "_relay",
    "_cluster",
    "_workers",
    "_threads",
    "channel_names",
    "signals",
    "states",
    "picking",
    "recording",
    "montages",
    "windowing",
    "io",
    "dsp",
    "stats",
    "simulate",
    "features",
    "models",
    "analysis",
    "evaluation",
    "report",
    "outputs",
    "workflows",
    "live",
    "studies",
    "__init__",  # the names that `import statecls` offers
    "cli",
    "__main__",
]


def imports(source, package):
    """Each dotted name that a source imports, in functions and under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def own_imports():
    """(importing file, its part, imported name below statecls) for the whole package."""
    for file in sorted(PACKAGE.rglob("*.py")):
        path = file.relative_to(PACKAGE)
        source = file.read_text(encoding="utf-8")
        for top, *name in imports(source, ["statecls", *path.parent.parts]):
            if top == "statecls" and name != ["__version__"]:
                yield path.as_posix(), path.parts[0].removesuffix(".py"), name


def rank(name):
    return ORDER.index(name[0] if name and name[0] in ORDER else "__init__")


def is_module(name):
    path = PACKAGE.joinpath(*name)
    return path.is_dir() or path.with_suffix(".py").is_file()


@pytest.fixture(scope="module")
def found():
    return list(own_imports())


@pytest.mark.parametrize(
    "source",
    [
        "import statecls.cli.ui",
        "def late():\n    from statecls.cli import ui",
        "if TYPE_CHECKING:\n    from statecls.cli import ui",
        "from ..cli import ui",
    ],
)
def test_an_import_is_seen_however_it_is_written(source):
    assert list(imports(source, ["statecls", "io"])) == [["statecls", "cli", "ui"]]


def test_every_part_has_a_place_in_the_order():
    parts = {file.relative_to(PACKAGE).parts[0] for file in PACKAGE.rglob("*.py")}
    assert {part.removesuffix(".py") for part in parts} - set(ORDER) == set()


def test_a_part_imports_only_the_parts_before_it(found):
    upward = [(file, ".".join(name)) for file, part, name in found if rank(name) > rank([part])]
    assert upward == []


def test_no_module_imports_a_private_name_of_another(found):
    private = [
        (file, ".".join(name))
        for file, _, name in found
        if name and name[-1].startswith("_") and not is_module(name)
    ]
    assert private == []


@pytest.mark.parametrize("module", ["statecls", "statecls.features", "statecls.models"])
def test_importing_loads_no_heavy_library(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert module in loaded
    assert {"matplotlib", "mlflow", "mne"} & set(loaded) == set()
