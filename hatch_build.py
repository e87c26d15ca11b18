"""Build hook: record the git commit in wheels and source archives, which have no repository."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RecordCommit(BuildHookInterface):
    """Adds the commit file to the distribution, without writing into the source tree."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        module = runpy.run_path(str(root / "statecls/_runtime/version.py"))
        # An editable install asks git when it runs. A source archive has the file already.
        if version == "editable" or (root / module["COMMIT_FILE"]).is_file():
            return
        self._scratch = TemporaryDirectory()
        file = Path(self._scratch.name, "commit.txt")
        file.write_text(module["find_commit"](root) + "\n", encoding="utf-8")
        build_data["force_include"][str(file)] = module["COMMIT_FILE"]

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if hasattr(self, "_scratch"):
            self._scratch.cleanup()
