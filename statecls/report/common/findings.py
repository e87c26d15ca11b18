"""`Findings`: what an analysis leaves behind, as a page, tables and headline numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from statecls._core.types import PathLike
from statecls._runtime.files import REPORT, write_table
from statecls._runtime.result_folder import result_folder
from statecls.errors import collect_warnings
from statecls.report.common.page import Page


@dataclass(frozen=True)
class Findings:
    """`tables` become `<name>.tsv`, without their index; the first one is the summary."""

    page: Page
    tables: Mapping[str, pd.DataFrame]
    metrics: Mapping[str, float] = field(default_factory=dict)

    def write(self, folder: PathLike, inputs: Iterable[PathLike] = ()) -> list[Path]:
        """Write the tables, the figures and the page, with the warnings noted so far.

        Returns the tables' files, and last the page's.
        """
        names = [*(f"{table}.tsv" for table in self.tables), REPORT]
        with result_folder(folder, inputs) as scratch, collect_warnings() as notes:
            for table, name in zip(self.tables.values(), names, strict=False):
                write_table(scratch / name, table)
            page = replace(self.page, notices=[*self.page.notices, *notes])
            page.write(scratch / REPORT, figures=True)
        return [Path(folder, name) for name in names]
