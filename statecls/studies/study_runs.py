"""The MLflow runs of a study's pairings."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from statecls._core.recording import Recording
from statecls.errors import warn
from statecls.evaluation.tracking.locations import StoreError
from statecls.evaluation.tracking.runs import Run
from statecls.evaluation.tracking.store import Store
from statecls.workflows.context import tracked_run


class StudyRuns:
    """Starts a run for each pairing. Once the store has failed, the study goes on without it."""

    def __init__(
        self, store: Store | None, recordings: list[Recording], n_jobs: int | None
    ) -> None:
        self._store, self._recordings, self._n_jobs = store, recordings, n_jobs
        self._runs: list[Run] = []

    @contextmanager
    def start(
        self, name: str, model: Any, params: Mapping[str, Any], tags: Mapping[str, str]
    ) -> Iterator[Run | None]:
        """A run around the block, or None if tracking is off or has failed."""
        if self._store is not None and self._has_failed():
            self._stop_tracking(name, "The store has failed.")
        with ExitStack() as stack:
            try:
                run = stack.enter_context(
                    tracked_run(
                        self._store, name, model, self._recordings, params, tags, self._n_jobs
                    )
                )
            except StoreError as error:
                if not self._runs:  # No work is lost yet.
                    raise
                run = None
                self._stop_tracking(name, str(error))
            if run is not None:
                self._runs.append(run)
            yield run

    def log_file(self, file: Path) -> None:
        """Add a file that concerns the whole study to each of its runs."""
        for run in self._runs:
            if self._store is not None and not self._has_failed():
                run.log_file(file)

    def _has_failed(self) -> bool:
        return any(run.failed for run in self._runs)

    def _stop_tracking(self, name: str, cause: str) -> None:
        self._store = None
        summary = f"The study goes on, but from {name!r} onwards nothing is logged to MLflow."
        warn(f"{summary} {cause}", public=summary)
