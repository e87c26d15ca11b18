"""The shape of the package, read from every import statement in its source.

There is one exception to the order of the parts. Results have a `plot` method, so `_core.display`
loads `report.plotting` by name when that method is first called.
"""

import ast
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from joblib import wrap_non_picklable_objects

from statecls._runtime.moved import MOVED

PACKAGE = Path(__file__).parents[1] / "statecls"

# A part may import itself and the parts before it.
ORDER = [
    "errors",
    "_runtime",
    "_core",
    "montages",
    "io",
    "dsp",
    "stats",
    "simulate",
    "features",
    "models",
    "analysis",
    "evaluation",
    "report",
    "workflows",
    "review",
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
    return (path / "__init__.py").is_file() or path.with_suffix(".py").is_file()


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


def test_only_the_public_modules_lie_loose():
    loose = {file.stem for file in PACKAGE.glob("*.py")}
    assert loose == {"__init__", "__main__", "errors", "live", "montages"}


@pytest.mark.parametrize("part", ["analysis", "report"])
def test_analyses_and_reports_are_sorted_by_topic(part):
    topics = {"bursts", "connectivity", "coupling", "infraslow", "spectra"}
    assert topics <= {file.parent.name for file in (PACKAGE / part).glob("*/__init__.py")}


def test_no_exported_name_hides_a_module():
    hidden = []
    for file in PACKAGE.rglob("__init__.py"):
        name = file.parent.relative_to(PACKAGE).parts
        exported = getattr(import_module(".".join(["statecls", *name])), "__all__", [])
        hidden += [(*name, each) for each in exported if is_module([*name, each])]
    assert hidden == []


def test_a_part_imports_only_the_parts_before_it(found):
    upward = [(file, ".".join(name)) for file, part, name in found if rank(name) > rank([part])]
    assert upward == []


def test_of_the_parts_before_report_only_the_plotting_hook_names_it():
    naming = [
        file.relative_to(PACKAGE).as_posix()
        for part in ORDER[: ORDER.index("report")]
        for file in (PACKAGE / part).rglob("*.py")
        if '"statecls.report.' in file.read_text(encoding="utf-8")
    ]
    assert naming == ["_core/display.py"]


def test_the_source_imports_nothing_by_a_path_that_has_moved(found):
    modules = [(file, ".".join(["statecls", *name[:-1]])) for file, _, name in found]
    assert [(file, module) for file, module in modules if module in MOVED] == []


def test_no_module_imports_a_private_name_of_another(found):
    private = [
        (file, ".".join(name))
        for file, _, name in found
        if name and name[-1].startswith("_") and not is_module(name)
    ]
    assert private == []


@pytest.mark.parametrize("module", ["statecls", "statecls.features", "statecls.models"])
def test_importing_loads_no_heavy_library(module):
    names = "" if module == "statecls" else f"from {module} import *;"
    code = f"import sys, {module}; {names} print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert module in loaded
    assert {"matplotlib", "mlflow", "mne"} & set(loaded) == set()


def test_classifying_loads_neither_the_other_analyses_nor_what_only_training_needs():
    code = """
import sys, statecls
from statecls.report import classification_report
decoding = statecls.classify(statecls.simulate.seizure_recording(60, sfreq=100))
assert statecls.analysis.spans is sys.modules["statecls.analysis.spans"]
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    unwanted = ["statecls.analysis.coupling", "statecls.report.bursts", "sklearn.cluster"]
    assert "statecls.report.seizures.classification" in loaded
    assert set(unwanted) & set(loaded) == set()


@pytest.mark.parametrize("stub", sorted(PACKAGE.rglob("__init__.pyi")), ids=lambda s: s.parent.name)
def test_a_function_that_uses_a_lazy_package_can_be_sent_to_a_worker(stub):
    package = import_module(".".join(stub.parent.relative_to(PACKAGE.parent).parts))
    sent = pickle.dumps(wrap_non_picklable_objects(lambda: package, keep_wrapper=False))
    assert pickle.loads(sent)() is package
