"""Build hook: adds to a distribution what the package otherwise finds in its checkout."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

RECIPES = "statecls/evaluation/recipes/files"  # Where recipes/shipped.py looks for them.


class AddFiles(BuildHookInterface):
    """Adds the recipes and the git commit, without writing into the source tree."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # It reads the recipes in place, and asks git when it runs.
            return
        root = Path(self.root)
        if self.target_name == "wheel":
            for kind in ("experiments", "features", "models"):
                for recipe in (root / kind).glob("*.toml"):
                    build_data["force_include"][str(recipe)] = f"{RECIPES}/{kind}/{recipe.name}"
        module = runpy.run_path(str(root / "statecls/_runtime/version.py"))
        if (root / module["COMMIT_FILE"]).is_file():  # A source archive has the file already.
            return
        self._scratch = TemporaryDirectory()
        file = Path(self._scratch.name, "commit.txt")
        file.write_text(module["find_commit"](root) + "\n", encoding="utf-8")
        build_data["force_include"][str(file)] = module["COMMIT_FILE"]

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if hasattr(self, "_scratch"):
            self._scratch.cleanup()
