"""The version of statecls, and the git commit that the running code came from.

The build reads `VERSION` from this file, and hatch_build.py runs the file before anything is
installed. It must therefore import only the standard library.
"""

import os
import re
from functools import cache
from pathlib import Path

VERSION = "0.2.0"
UNKNOWN = "unknown"
COMMIT_FILE = "statecls/_runtime/commit.txt"
"""Where a wheel or a source archive records its commit. A checkout has no such file."""

_GIT_TIMEOUT = 10  # Seconds. A stalled network drive must not hold up the results.
_SHORT_HASH_LENGTH = 12


@cache
def _running_commit() -> str:
    return find_commit(Path(__file__).resolve().parents[2])


def code_version() -> dict[str, str]:
    """Identify the running code, under the keys that every stored result uses.

    Returns
    -------
    dict
        `statecls_version`, and `statecls_commit`: the full hash, followed by `-dirty` if the
        checkout had uncommitted changes, or `unknown`.
    """
    return {"statecls_version": VERSION, "statecls_commit": _running_commit()}


def version_text() -> str:
    """The version and the abbreviated commit, as in `statecls 0.2.0 (commit 09d2f00a1b2c)`."""
    commit, dash, dirty = _running_commit().partition("-")
    return f"statecls {VERSION} (commit {commit[:_SHORT_HASH_LENGTH]}{dash}{dirty})"


def find_commit(root: Path) -> str:
    """The commit of the code in `root`, which is the folder that holds the `statecls` package."""
    try:
        if (root / COMMIT_FILE).is_file():
            return (root / COMMIT_FILE).read_text(encoding="utf-8").strip() or UNKNOWN
        return _ask_git(root) if _is_statecls_checkout(root) else UNKNOWN
    except (OSError, ValueError):  # git is not installed, or a file cannot be read.
        return UNKNOWN


def _is_statecls_checkout(root: Path) -> bool:
    """False for another project's repository, even if it holds a copy of the package."""
    import tomllib

    if not (root / ".git").exists():
        return False
    settings = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
    return settings.get("project", {}).get("name") == "statecls"


def _ask_git(root: Path) -> str:
    import subprocess

    # Inside a git hook, variables such as GIT_DIR point at the hook's own repository.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    environment["GIT_CEILING_DIRECTORIES"] = str(root.parent)  # Never search the folders above.
    options = ["--porcelain=v2", "--branch", "--untracked-files=normal"]
    try:
        status = subprocess.run(
            ["git", "--no-optional-locks", "status", *options],
            cwd=root,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_GIT_TIMEOUT,
            check=True,
        ).stdout.decode(errors="replace")
    except subprocess.SubprocessError:
        return UNKNOWN
    head = re.search(r"^# branch\.oid ([0-9a-f]+)$", status, re.MULTILINE)
    if head is None:  # The repository has no commit yet.
        return UNKNOWN
    # Lines that start with 1, 2 or u are changes to tracked files. An untracked file (?) counts
    # only inside the package, so that results written into the checkout do not mark it.
    dirty = re.search(r'^([12u] |\? "?statecls/)', status, re.MULTILINE)
    return f"{head[1]}-dirty" if dirty else head[1]
