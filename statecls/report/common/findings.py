"""`Findings`: what an analysis leaves behind, as a page, tables and headline numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from statecls._core.types import PathLike
from statecls._runtime.files import REPORT, check_outputs, write_table
from statecls.errors import collect_warnings
from statecls.report.common.page import Page


@dataclass(frozen=True)
class Findings:
    """`tables` become `<name>.tsv`, without their index; the first one is the summary."""

    page: Page
    tables: Mapping[str, pd.DataFrame]
    metrics: Mapping[str, float] = field(default_factory=dict)

    def write(self, folder: PathLike, inputs: Iterable[PathLike] = ()) -> list[Path]:
        """Write the tables and the page, with the warnings noted so far; returns the files."""
        files = [Path(folder, name) for name in (*(f"{t}.tsv" for t in self.tables), REPORT)]
        check_outputs(files, inputs)
        for table, file in zip(self.tables.values(), files, strict=False):
            write_table(file, table)
        with collect_warnings() as notes:
            replace(self.page, notices=[*self.page.notices, *notes]).write(files[-1])
        return files
