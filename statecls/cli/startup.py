"""Ways to start a command sooner. They affect the whole process, so the library never uses them.

For a short file, over half the time of `classify` goes to imports. These functions skip the parts
that the command does not use. tests/cli/test_startup.py checks that those parts still work.
"""

import atexit
import builtins
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from pkgutil import resolve_name
from types import SimpleNamespace
from typing import Any

# scikit-learn imports these for estimators that the default model does not have.
_UNUSED_OF_SCIPY = {"scipy.stats", "scipy.interpolate.BSpline"}
# NumPy loads these on first use, but SciPy and scikit-learn each copy all of its names.
_UNUSED_OF_NUMPY = {"f2py", "testing"}


def reduce_garbage_collection() -> None:
    """Imports make many objects that stay. Scanning them again and again, and at exit, is slow."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def import_sklearn() -> None:
    """Import scikit-learn's pipeline. What it leaves out is loaded if it is used after all."""
    if "sklearn" in sys.modules:
        return
    with _without_garbage_collection(), ExitStack() as stack:
        import_module("pandas")  # First, so that it keeps no stand-ins.
        numpy = import_module("numpy")
        for name in _UNUSED_OF_NUMPY - set(vars(numpy)):
            stack.enter_context(_replaced(numpy, name, _StandIn(f"numpy.{name}")))
        stack.enter_context(_replaced(builtins, "__import__", partial(_import, __import__)))
        import_module("sklearn.pipeline")


def import_matplotlib() -> None:
    """Import matplotlib's figure, without building a table of properties for every docstring."""
    if "matplotlib" in sys.modules:
        return
    with (
        _without_garbage_collection(),
        _replaced(import_module("matplotlib.artist"), "kwdoc", lambda artist: ""),
    ):
        import_module("matplotlib.figure")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Collect nothing in the block, and never scan the objects that it leaves."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class _StandIn:
    """Takes the place of a module or a class, and imports it when asked for an attribute."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __getattr__(self, name: str) -> Any:
        return getattr(resolve_name(self._path), name)


def _import(
    usual: Callable[..., Any],
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> Any:
    """The `usual` `__import__`, except for statements that name one of `_UNUSED_OF_SCIPY`."""
    if not level and not fromlist and name in _UNUSED_OF_SCIPY:
        return usual("scipy")  # SciPy itself imports a subpackage once it is asked for.
    paths = {part: f"{name}.{part}" for part in fromlist or ()}
    if level or _UNUSED_OF_SCIPY.isdisjoint(paths.values()):
        return usual(name, globals, locals, fromlist, level)
    members = {
        part: _StandIn(path) if path in _UNUSED_OF_SCIPY else resolve_name(path)
        for part, path in paths.items()
    }
    return SimpleNamespace(**members)


@contextmanager
def _replaced(module: Any, name: str, value: Any) -> Iterator[None]:
    """Give a module's attribute this value within the block."""
    members = vars(module)
    before = {name: members[name]} if name in members else {}
    members[name] = value
    try:
        yield
    finally:
        if members[name] is value:
            del members[name]
            members.update(before)
