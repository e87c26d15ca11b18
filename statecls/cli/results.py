"""The folder of tables and the report that an analysis command leaves."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from statecls.cli import console

if TYPE_CHECKING:
    from statecls.report.common.findings import Findings


def check(out: Path, tables: Iterable[str], inputs: Iterable[Path]) -> None:
    """Stop before the work if the report or a table cannot be written, or replaces an input."""
    from statecls._runtime.files import REPORT, check_outputs

    check_outputs([out / REPORT, *(out / f"{name}.tsv" for name in tables)], inputs)


def say_key_figures(findings: "Findings") -> None:
    """Print the figures at the head of the report, a line each."""
    for name, value, detail in findings.page.key_figures:
        console.say(f"{name}: {value}" + (f" ({detail})" if detail else ""))


def point_to(files: list[Path]) -> None:
    """Print where `Findings.write` has put its files."""
    *tables, report = files
    console.say(f"Tables: {', '.join(table.name for table in tables)} in {report.parent}")
    console.say(f"Report: {report}")
