"""What every long job needs around it: its recordings, its workers and its MLflow run."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls._core.windowing import as_cohort
from statecls._runtime.cluster import dask_client
from statecls._runtime.stopping import sigterm_as_exception
from statecls._runtime.workers import check_jobs
from statecls.evaluation.tracking.runs import Run
from statecls.evaluation.tracking.store import Store
from statecls.io import read_cohort
from statecls.models.cache import FeatureCache

Cohort: TypeAlias = PathLike | Recording | Iterable[Recording]
Cache: TypeAlias = PathLike | bool | None


@contextmanager
def execution_context(
    n_jobs: int | None, scheduler: str | None, cache: Cache
) -> Iterator[FeatureCache | None]:
    """A block of long work: on the cluster if there is one, and ended in good order by SIGTERM."""
    check_jobs(n_jobs)
    stored = FeatureCache.at(cache)
    with sigterm_as_exception(), dask_client(scheduler):
        yield stored


@contextmanager
def tracked_run(
    store: Store | None,
    name: str,
    model: Any,
    recordings: list[Recording],
    params: Mapping[str, Any],
    tags: Mapping[str, str],
    n_jobs: int | None,
    *,
    exact_name: str | None = None,
) -> Iterator[Run | None]:
    """An MLflow run around the block, or None if tracking is off.

    The run is called `name`, with a number if that is taken, unless the user chose `exact_name`.
    """
    if store is None:
        yield None
        return
    tags = {"model": name, **cohort_tags(recordings), **tags}
    name = exact_name or store.unused_name(name)
    with store.run(
        name, model=model, cohort=recordings, tags=tags, params=params, n_jobs=n_jobs
    ) as run:
        yield run


def cohort_tags(recordings: list[Recording]) -> dict[str, str]:
    """The cohort's name, which is that of the folder that holds all its files."""
    folders = [str(file.parent) for file in files_of(recordings)]
    try:
        return {"cohort": Path(os.path.commonpath(folders)).name or "unnamed"}
    except ValueError:  # No files, or on different drives.
        return {"cohort": "unnamed"}


def load_recordings(cohort: Cohort) -> list[Recording]:
    """The cohort's recordings."""
    return read_cohort(cohort) if isinstance(cohort, str | os.PathLike) else as_cohort(cohort)


def files_of(recordings: list[Recording]) -> list[Path]:
    """Every file that the recordings came from."""
    return [file for recording in recordings for file in recording.files]
