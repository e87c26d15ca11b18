"""The rules that .ci/run adds: pinned dependencies, and no skipping of tests on real data."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
SKIPPING_TESTS = """
import pytest

def test_fixture(shared_data): ...

def test_call(): pytest.skip("mouse.edf is absent")

@pytest.mark.skipif(True, reason="needs the real recordings")
def test_marker(): ...

def test_array_api(): pytest.skip("SCIPY_ARRAY_API is not set: not checking array_api input")

@pytest.mark.xfail(reason="wrong for this file")
def test_expected_failure(): assert False
"""
SKIPPING_MODULE = "import pytest\npytest.skip('no data', allow_module_level=True)"


@pytest.mark.parametrize(
    ("required", "status", "outcome"),
    [("", 0, "5 skipped, 1 xfailed"), ("1", 1, "1 failed, 1 skipped, 1 xfailed, 3 errors")],
)
def test_a_skip_for_missing_data_fails_only_if_data_is_required(
    monkeypatch, required, status, outcome
):
    tests = Path("checkout/tests")
    tests.mkdir(parents=True)
    shutil.copy(ROOT / "tests/conftest.py", tests)
    (tests / "test_some.py").write_text(SKIPPING_TESTS)
    (tests / "test_whole.py").write_text(SKIPPING_MODULE)
    monkeypatch.setenv("STATECLS_REQUIRE_DATA", required)
    command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors", tests]
    result = subprocess.run(command, capture_output=True, text=True)
    assert outcome in result.stdout
    assert result.returncode == status


def test_the_pins_are_plain_versions_that_satisfy_the_dependencies():
    text = (ROOT / ".ci/constraints.txt").read_text()
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.!+]+", line) for line in lines)
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    assert "statecls" not in pins
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    unmet = [
        str(needed)
        for needed in map(Requirement, project["dependencies"])
        if (pin := pins.get(canonicalize_name(needed.name))) and pin not in needed.specifier
    ]
    assert unmet == [], "Run: make constraints"
