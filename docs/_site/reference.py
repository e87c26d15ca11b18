"""Write the site's reference: a page for each public module, and one for the commands."""

import inspect
import shutil
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from textwrap import indent
from types import ModuleType
from typing import Any

import typer

import statecls
from statecls.cli import app

HELP_WIDTH = 84


def public_modules() -> list[ModuleType]:
    """The package, and each part that it offers."""
    parts = [found.name for found in iter_modules(statecls.__path__) if found.name in dir(statecls)]
    return [statecls, *(import_module(f"statecls.{part}") for part in parts)]


def exports(module: ModuleType) -> list[tuple[str, Any]]:
    """The full name and the object of everything in `__all__`, in alphabetical order."""
    names = sorted(module.__all__, key=str.lower)
    return [(f"{module.__name__}.{name}", getattr(module, name)) for name in names]


def first_names() -> dict[Any, str]:
    """The name under which each function and class is described: the first that exports it."""
    names: dict[Any, str] = {}
    for module in public_modules():
        for name, item in exports(module):
            if callable(item):
                names.setdefault(item, name)
    return names


def class_names() -> dict[str, str]:
    """The full name of each public class, by the short name that docstrings use."""
    return {item.__name__: name for item, name in first_names().items() if inspect.isclass(item)}


def _is_ours(item: Any) -> bool:
    return getattr(item, "__module__", "").startswith("statecls")


def _members(kind: type) -> Iterator[str]:
    """A directive for each method and property from statecls, which leaves out scikit-learn's."""
    names = {name for base in kind.__mro__ if _is_ours(base) for name in vars(base)}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            yield f".. autoproperty:: {name}"
        elif inspect.isroutine(member) and _is_ours(getattr(kind, name)):
            yield f".. automethod:: {name}"


def _entry(name: str, item: Any) -> str:
    if not inspect.isclass(item):
        return f".. auto{'function' if callable(item) else 'data'}:: {name}"
    if issubclass(item, Exception):
        return f".. autoexception:: {name}"
    return f".. autoclass:: {name}\n\n" + indent("\n".join(_members(item)), "   ")


def _heading(text: str, underline: str) -> str:
    return f"{text}\n{underline * len(text)}"


def module_page(module: ModuleType) -> str:
    """A table of the module's names, then the description of those that no earlier page has."""
    first = first_names()
    table, entries = [], []
    for name, item in exports(module):
        described_as = first[item] if callable(item) else name
        table.append(f"   ~{described_as.removeprefix(f'{module.__name__}.')}")
        if described_as == name:
            entries.append(_entry(name, item))
    return "\n\n".join(
        [
            _heading(module.__name__, "="),
            f".. automodule:: {module.__name__}",
            ".. autosummary::\n   :signatures: none",
            "\n".join(table),
            *entries,
        ]
    )


def commands_page() -> str:
    """What `--help` prints, for `statecls` and for each of its commands."""
    group = typer.main.get_command(app)
    root = group.context_class(
        group, info_name="statecls", terminal_width=HELP_WIDTH, **group.context_settings
    )
    parts = [
        _heading("Commands", "="),
        "This is what `--help` prints for each command.",
        "::\n\n" + indent(root.get_help(), "   "),
    ]
    for name, command in group.commands.items():
        text = command.context_class(command, info_name=name, parent=root).get_help()
        parts += [_heading(f"statecls {name}", "-"), "::\n\n" + indent(text, "   ")]
    return "\n\n".join(parts)


def write(folder: Path) -> None:
    """Replace `folder` with the reference's pages."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    pages = {module.__name__: module_page(module) for module in public_modules()}
    for name, text in {**pages, "commands": commands_page()}.items():
        (folder / f"{name}.rst").write_text(f"{text}\n", encoding="utf-8")
