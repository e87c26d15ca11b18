"""Write docs/api.md from the public names and their docstrings: `python docs/make_api.py`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any

import statecls

WIDTH = 100
INTRODUCTION = """\
# API reference

These are all the public names; any other may change. `help()` gives each one's types, parameters
and methods. `python docs/make_api.py` writes this page.
"""


class _Shown(str):
    """A default value, as it should appear in a signature."""

    def __repr__(self) -> str:
        return str(self)


def public_modules() -> Iterator[ModuleType]:
    """The package, and each part that it offers."""
    yield statecls
    offered = dir(statecls)
    for found in iter_modules(statecls.__path__):
        if found.name in offered:
            yield import_module(f"statecls.{found.name}")


def public_names(module: ModuleType) -> list[str]:
    """`__all__`; without one, what the module defines under names with no leading underscore."""
    own = [
        name
        for name, thing in vars(module).items()
        if not name.startswith("_") and getattr(thing, "__module__", None) == module.__name__
    ]
    return sorted(getattr(module, "__all__", own), key=str.lower)


def first_sentence(thing: Any) -> str:
    """The first sentence of a docstring, on one line."""
    paragraph = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())
    return re.split(r"(?<=[.?])(?<! al\.) (?=[A-Z`])", paragraph)[0]


def _default(value: Any) -> Any:
    if value is inspect.Parameter.empty:
        return value
    shown = getattr(value, "__name__", None) or repr(value)
    return _Shown(shown if len(shown) <= 40 and "\n" not in shown else "...")


def signature(thing: Any) -> str:
    """Parameters and defaults, without types. A long default is shown as `...`."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return ""
    parameters = [
        parameter.replace(annotation=parameter.empty, default=_default(parameter.default))
        for parameter in inspect.signature(thing).parameters.values()
    ]
    return str(inspect.Signature(parameters))


def _wrapped(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _entry(name: str, thing: Any) -> str:
    call = _wrapped(f"`{name}{signature(thing)}`\\", "- ", "  ")
    return f"{call}\n{_wrapped(first_sentence(thing), '  ', '  ')}\n"


def reference() -> str:
    """The whole page."""
    parts = [INTRODUCTION]
    for module in public_modules():
        parts.append(f"## {module.__name__}\n\n{_wrapped(first_sentence(module))}\n")
        parts.append("".join(_entry(name, getattr(module, name)) for name in public_names(module)))
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
