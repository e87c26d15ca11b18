"""The checks of check-install, run by the clean environment's Python in its scratch folder."""

import os
import pkgutil
import sys
from importlib import import_module, metadata
from pathlib import Path

import statecls
from statecls._runtime.version import COMMIT_FILE, code_version, find_commit

OUTPUTS = [
    "demo/metrics.json",
    "demo/report.html",
    "classified/events.tsv",
    "classified/seizures.tsv",
    "classified/report.html",
    "study/leaderboard.tsv",
    "study/comparison.html",
]


def missing_data_files(checkout: Path) -> list[str]:
    """The data files of the package that the installed distribution lacks."""
    templates = (checkout / "statecls/report/common/templates").iterdir()
    review_page = (checkout / "statecls/review/static").iterdir()
    wanted = [
        COMMIT_FILE,
        "statecls/py.typed",
        "statecls/models/seizures/network.json",
        *(path.relative_to(checkout).as_posix() for path in (*templates, *review_page)),
    ]
    shipped = {path.as_posix() for path in metadata.files("statecls") or []}
    return [name for name in wanted if name not in shipped]


def modules_from_checkout(checkout: Path) -> list[str]:
    """Import all of statecls, and name the modules that came from the checkout."""
    for found in pkgutil.walk_packages(statecls.__path__, "statecls."):
        if found.name != "statecls.__main__":
            import_module(found.name)
    files = {name: getattr(module, "__file__", None) for name, module in list(sys.modules.items())}
    del files["__main__"]
    files.pop("__mp_main__", None)
    return [
        name
        for name, file in files.items()
        if isinstance(file, str) and Path(file).resolve().is_relative_to(checkout)
    ]


def missing_outputs() -> list[str]:
    """The outputs of the commands that are absent or empty."""
    return [name for name in OUTPUTS if not Path(name).is_file() or not Path(name).stat().st_size]


def wrongly_copied_recipes(checkout: Path) -> list[str]:
    """The checkout's recipes and experiments that `statecls recipes` did not reproduce."""
    return [
        f"{kind}/{file.name}"
        for kind in ("experiments", "features", "models")
        for file in (checkout / kind).glob("*.toml")
        if not (copy := Path("copied", kind, file.name)).is_file()
        or copy.read_bytes() != file.read_bytes()
    ]


def version_problems(checkout: Path) -> list[str]:
    """Where the installed version or commit differs from what was built."""
    expected = {"statecls_version": metadata.version("statecls")}
    if os.environ.get("BUILT_FROM_CHECKOUT"):
        expected["statecls_commit"] = find_commit(checkout)
    found = code_version()
    return [
        f"{k} is {found[k]}, not {value}." for k, value in expected.items() if found[k] != value
    ]


if __name__ == "__main__":
    checkout = Path(sys.argv[1]).resolve()
    problems = [
        *(f"{name} was not installed." for name in missing_data_files(checkout)),
        *(f"{name} was imported from the checkout." for name in modules_from_checkout(checkout)),
        *(f"{name} was not written." for name in missing_outputs()),
        *(f"{name} was not shipped as it is." for name in wrongly_copied_recipes(checkout)),
        *version_problems(checkout),
    ]
    sys.exit("\n".join(problems) or None)
