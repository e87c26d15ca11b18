"""Every public function, class and method has a numpydoc docstring that matches its signature."""

import doctest
import inspect
import re
import sys
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString

PARTS = "analysis dsp evaluation features io live models montages report simulate stats studies"
MODULES = [import_module(f"statecls.{part}") for part in PARTS.split()]
MODULES.append(import_module("statecls"))


def is_ours(item):
    return getattr(item, "__module__", "").startswith("statecls")


def public_items():
    """Each public function and class, under the first name that exports it."""
    items = {}
    for module in MODULES:
        for name in module.__all__:
            if callable(item := getattr(module, name)):
                items.setdefault(item, f"{module.__name__}.{name}")
    return items


def members(kind):
    """The public methods and properties that statecls gives a class, inherited ones too."""
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            yield name, member
        elif inspect.isroutine(member) and is_ours(getattr(kind, name)):
            yield name, getattr(kind, name)


ITEMS = public_items()
EVERYTHING = dict(ITEMS)
for kind in filter(inspect.isclass, ITEMS):
    for name, member in members(kind):
        EVERYTHING.setdefault(getattr(member, "__func__", member), f"{ITEMS[kind]}.{name}")


def each(items):
    return pytest.mark.parametrize("item", list(items), ids=list(items.values()))


def described(section):
    """The names in a section that have a description. Several may share one."""
    return [name.strip(" *\\") for entry in section if entry.desc for name in entry.name.split(",")]


def fields_of(kind):
    if is_dataclass(kind):
        return [field.name for field in fields(kind) if not field.name.startswith("_")]
    return list(getattr(kind, "_fields", []))


@each(EVERYTHING)
def test_the_docstring_matches_the_signature(item):
    doc = NumpyDocString(inspect.getdoc(item) or "")
    assert "".join(doc["Summary"]).endswith((".", "?"))
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return
    if inspect.isclass(item) and (names := fields_of(item)):
        assert set(names) <= set(described(doc["Attributes"]) + described(doc["Parameters"]))
        return
    signature = inspect.signature(item)
    names = [name for name in signature.parameters if name not in ("self", "cls")]
    assert sorted(described(doc["Parameters"])) == sorted(names)
    if not inspect.isclass(item) and signature.return_annotation not in (None, "None"):
        assert described(doc["Returns"] + doc["Yields"])


@each({item: name for item, name in EVERYTHING.items() if not inspect.isclass(item)})
def test_the_class_of_a_result_is_exported(item):
    function = inspect.unwrap(getattr(item, "fget", None) or getattr(item, "func", item))
    annotation = function.__annotations__.get("return")
    text = annotation if isinstance(annotation, str) else repr(annotation)
    scope = vars(sys.modules[function.__module__])
    named = [scope.get(word) for word in re.findall(r"\w+", text)]
    assert [k for k in named if inspect.isclass(k) and is_ours(k) and k not in ITEMS] == []


@pytest.mark.filterwarnings("ignore::statecls.DataWarning")
@each({item: name for item, name in EVERYTHING.items() if ">>>" in (item.__doc__ or "")})
def test_the_example_runs(item):
    example = doctest.DocTestParser().get_doctest(item.__doc__, {}, EVERYTHING[item], None, None)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(example).failed == 0
