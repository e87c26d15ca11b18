"""Packages whose exported names are imported on first use, so that a command starts sooner."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import lazy_loader


def lazy_exports(package: str, file: str) -> tuple[Callable, Callable, list[str]]:
    """A package's `__getattr__`, `__dir__` and `__all__`, from its `__init__.pyi`."""
    get_export, _, exported = lazy_loader.attach_stub(package, file)
    module = sys.modules[package]
    module.__class__ = _Package

    def get(name: str) -> Any:
        if name in exported:
            return get_export(name)
        if name.isidentifier() and find_spec(f"{package}.{name}"):  # One of the package's modules.
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return get, lambda: sorted({*vars(module), *exported}), exported


class _Package(ModuleType):
    def __setattr__(self, name: str, value: Any) -> None:
        # A module's old path can end in the name of a function, which importing it must not hide.
        if not (isinstance(value, ModuleType) and name in self.__all__):
            super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Callable, tuple[str]]:
        # joblib and Dask send a function's modules by name, but only those of the plain type.
        return import_module, (self.__name__,)
