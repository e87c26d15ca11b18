"""Checking an analysis command's output folder, and printing what was written there."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from statecls.cli import console

if TYPE_CHECKING:
    from statecls.report.common.findings import Findings


def check(out: Path, tables: Iterable[str], inputs: Iterable[Path]) -> None:
    """Fail before the work starts if an output cannot be written, or would replace an input."""
    from statecls._runtime.files import REPORT, check_outputs

    check_outputs([out / REPORT, *(out / f"{name}.tsv" for name in tables)], inputs)


def say_key_figures(findings: "Findings") -> None:
    """Print the key figures from the top of the report, one on each line."""
    for name, value, detail in findings.page.key_figures:
        console.say(f"{name}: {value}" + (f" ({detail})" if detail else ""))


def point_to(files: list[Path]) -> None:
    """Print where `Findings.write` has put its files."""
    *tables, report = files
    console.say(f"Tables: {', '.join(table.name for table in tables)} in {report.parent}")
    console.say(f"Report: {report}")
