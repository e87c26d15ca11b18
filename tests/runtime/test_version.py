import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import statecls
from statecls._runtime import version
from statecls._runtime.version import COMMIT_FILE, code_version, find_commit, version_text
from statecls.cli import main

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


def git(folder, *arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    settings = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    command = ["git", *settings, *arguments]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).strip()


def write_source(root, project="statecls"):
    (root / COMMIT_FILE).parent.mkdir(parents=True)
    (root / "statecls/__init__.py").write_text("")
    (root / "pyproject.toml").write_text(f'[project]\nname = "{project}"\n')
    return root


def commit_all(root):
    git(root, "init", "-q")
    git(root, "add", ".")
    git(root, "commit", "-qm", "First")
    return git(root, "rev-parse", "HEAD")


@pytest.mark.parametrize(
    ("written", "suffix"),
    [("results.tsv", ""), ("statecls/__init__.py", "-dirty"), ("statecls/né.py", "-dirty")],
)
def test_a_checkout_is_dirty_if_its_code_changed_but_not_for_results(tmp_path, written, suffix):
    head = commit_all(write_source(tmp_path))
    assert find_commit(tmp_path) == head
    (tmp_path / written).write_text("changed")
    assert find_commit(tmp_path) == head + suffix


def test_the_commit_of_another_repository_is_never_reported(tmp_path):
    commit_all(write_source(tmp_path, project="thesis"))
    installed = write_source(tmp_path / ".venv/site-packages")
    assert find_commit(tmp_path) == find_commit(installed) == "unknown"
    (installed / ".git").mkdir()  # git passes over an empty one, and searches the folders above.
    assert find_commit(installed) == "unknown"


def test_the_variables_of_a_git_hook_are_ignored(tmp_path, monkeypatch):
    head = commit_all(write_source(tmp_path / "ours"))
    commit_all(write_source(tmp_path / "theirs", project="thesis"))
    monkeypatch.setenv("GIT_DIR", str(tmp_path / "theirs/.git"))
    assert find_commit(tmp_path / "ours") == head


def test_a_distribution_gives_the_commit_that_its_build_recorded(tmp_path):
    (write_source(tmp_path) / COMMIT_FILE).write_text("abc123-dirty\n")
    assert find_commit(tmp_path) == "abc123-dirty"


def test_the_commit_is_unknown_before_the_first_one_and_without_git(tmp_path, monkeypatch):
    git(write_source(tmp_path), "init", "-q")
    assert find_commit(tmp_path) == "unknown"
    commit_all(tmp_path)
    monkeypatch.setenv("PATH", "")
    assert find_commit(tmp_path) == "unknown"


@pytest.mark.parametrize(
    ("commit", "shown"),
    [("a" * 40, "a" * 12), ("a" * 40 + "-dirty", "a" * 12 + "-dirty"), ("unknown", "unknown")],
)
def test_results_store_the_full_commit_and_readers_see_a_short_one(
    monkeypatch, capsys, commit, shown
):
    monkeypatch.setattr(version, "_running_commit", lambda: commit)
    assert code_version() == {"statecls_version": statecls.__version__, "statecls_commit": commit}
    assert version_text() == f"statecls {statecls.__version__} (commit {shown})"
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == version_text() + "\n"


def test_the_help_does_not_look_for_the_commit():
    code = (
        "from statecls._runtime.version import _running_commit\n"
        "from statecls.cli import main\n"
        "main(['--help'])\n"
        "raise SystemExit(_running_commit.cache_info().misses)"
    )
    root = Path(statecls.__file__).parents[1]
    result = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True)
    assert (result.returncode, b"classify" in result.stdout) == (0, True)
