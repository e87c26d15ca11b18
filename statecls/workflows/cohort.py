"""`classify_cohort`: from many files to tables of seizures and patients."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from statecls._core.joining import join_timelines, with_identities
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, UNSCORED
from statecls._core.timeline import parts_of, states_in
from statecls._core.types import PathLike
from statecls._runtime.held_warnings import hold_warnings, reissue
from statecls._runtime.workers import parallel_results
from statecls.analysis.seizures.cohort import CohortDecoding
from statecls.errors import DataWarning, InputError, collect_warnings, warn
from statecls.evaluation.tracking.locations import Tracking
from statecls.io.cohorts.inputs import open_inputs
from statecls.models.decoding import Decoding
from statecls.workflows.chunks import Chunk, decode_chunk, join_chunks, plan_chunks
from statecls.workflows.classification import check_trained, fitted_model, model_name
from statecls.workflows.context import execution_context, files_of
from statecls.workflows.results import check_result_folder, write_classification
from statecls.workflows.resuming import ChunkStore
from statecls.workflows.stored import Layout


def classify_cohort(
    cohort: PathLike | Recording | Iterable[PathLike | Recording],
    model: Any = None,
    *,
    sensitivity: float | None = None,
    out: PathLike | None = None,
    patient: str | None = None,
    keep_onset: bool = False,
    export: Sequence[str] = (),
    n_jobs: int | None = None,
    scheduler: str | None = None,
    tracking: Tracking = True,
    **reading: Any,
) -> CohortDecoding:
    """Find the seizures in many files, and sum them up by patient.

    A patient's consecutive files are decoded as one timeline. A file that cannot be used is
    left out with a warning, and listed in the result's `problems`.

    Parameters
    ----------
    cohort
        Files, folders, BIDS trees, cohort tables or recordings: one, or several in a list.
    model
        A fitted pipeline, a model file, or an MLflow address such as `runs:/<id>/model` or
        `models:/<name>/<version>`. By default it is `seizure_pipeline()` as it is shipped.
    sensitivity
        Between 0 and 1, in place of the model's own, which is 0.5 by default. Higher values miss
        fewer seizures, and raise more false alarms.
    out
        A folder for the tables and the report. A later call with the same folder decodes only
        what is new or has changed, and keeps the decisions made in `statecls review`.
    patient
        Whose the files are that no table or patient's folder assigns. By default each is a
        patient of its own, unless the headers show that the files follow each other.
    keep_onset
        In the files under `events/`, list `onset` as a state and not as part of its seizure.
    export
        Further formats for those files: `"szcore"` and `"edf"`.
    n_jobs
        The number of processes; -1 is one for each core.
    scheduler
        The address of a Dask scheduler, whose workers are used instead. They read the files.
    tracking
        The MLflow store in which a model's address is looked up: a folder or a tracking URI. By
        default it is the one to which `train` and `evaluate` log.
    **reading
        `channel`, `montage`, `sfreq`, `variable` and `unit`, which `read` describes.

    Returns
    -------
    CohortDecoding
        With the tables `seizures`, `patients` and `recordings`.

    Examples
    --------
    >>> import statecls
    >>> cohort = statecls.simulate.seizure_cohort(2, duration=300)
    >>> result = statecls.classify_cohort(cohort)
    >>> result.patients[["patient", "seizures"]]
      patient  seizures
    0  sim-01         1
    1  sim-02         1
    """
    layout, name = Layout(False, keep_onset, export), model_name(model, sensitivity)
    model_files = [Path(model)] if isinstance(model, str | os.PathLike) else []
    model, window = fitted_model(model, sensitivity, tracking)
    check_trained(model)
    with execution_context(n_jobs, scheduler, None), collect_warnings() as notes:
        opened = open_inputs(cohort, patient, reading)
        inputs = [*files_of(opened.recordings), *model_files]
        store, problems = None, dict(opened.problems)
        if out is not None:
            check_result_folder(out, layout, inputs)
            store = ChunkStore(Path(out).expanduser(), model, window)
        recordings = with_identities(opened.recordings)
        decodings = _decode_all(recordings, _Work(model, window, n_jobs, store), problems)
        _warn_if_no_seizure_state(decodings[0])
        groups = _groups(recordings)
        result = CohortDecoding(decodings, problems, groups, name, list(notes))
        if out is not None and store is not None:
            result = write_classification(result, out, layout, inputs)
            store.remove_unused()
    return result


class _Work(NamedTuple):
    model: Any
    window: float
    n_jobs: int | None
    store: ChunkStore | None


class _Outcome(NamedTuple):
    """A chunk's decoding and its warnings; or, by name, the files that made it fail."""

    decoding: Decoding | None
    notes: Sequence[str] = ()
    problems: Sequence[tuple[str, str]] = ()


def _decode_all(
    recordings: list[Recording], work: _Work, problems: dict[str, str]
) -> list[Decoding]:
    """Decode every timeline. Files that fail are added to `problems`, and the rest are rejoined."""
    done: dict[object, Decoding] = {}
    while recordings:
        plans = [(timeline, plan_chunks(timeline)) for timeline in join_timelines(recordings)]
        pending = [chunk for _, chunks in plans for chunk in chunks if _key(chunk) not in done]
        if not (failed := _decode_chunks(pending, work, done)):
            whole = [join_chunks(t, chunks, [done[_key(c)] for c in chunks]) for t, chunks in plans]
            failed = _without_signal(whole)
            if not failed:
                return whole
        for name, cause in failed.items():
            warn(f"{name} is left out. {cause}")
        problems |= failed
        recordings = [recording for recording in recordings if recording.name not in failed]
    name, cause = next(iter(problems.items()))
    raise InputError(f"No recording could be classified. The first is {name}: {cause}")


def _key(chunk: Chunk) -> object:
    return tuple(part.recording.name for part in parts_of(chunk.recording)), chunk.span


def _decode_chunks(
    chunks: Sequence[Chunk], work: _Work, done: dict[object, Decoding]
) -> dict[str, str]:
    """Add each chunk's decoding to `done`, from the store if it is there. Returns what failed."""
    store, pending = work.store, []
    for chunk in chunks:
        file = store.file_for(chunk) if store else None
        if store and file and (decoding := store.load(file, chunk)):
            done[_key(chunk)] = decoding
        else:
            pending.append((chunk, file))
    failed: dict[str, str] = {}
    jobs = ((chunk, work.model, work.window) for chunk, _ in pending)
    outcomes = parallel_results(_try_chunk, jobs, "Classifying", len(pending), work.n_jobs)
    with closing(outcomes):  # Ends the workers at once if this loop fails.
        for outcome, (chunk, file) in zip(outcomes, pending, strict=True):
            failed |= outcome.problems
            if outcome.decoding is not None:
                done[_key(chunk)] = outcome.decoding
                if store and file:
                    store.save(file, outcome.decoding, outcome.notes)
    return failed


def _try_chunk(chunk: Chunk, model: Any, window: float) -> _Outcome:
    try:
        with hold_warnings() as held:
            decoding = decode_chunk(chunk, model, window)
    except (InputError, OSError) as error:
        files = [part.recording for part in parts_of(chunk.recording)]
        if len(files) == 1:
            return _Outcome(None, problems=[(str(files[0].name), _cause(error, files[0]))])
        with hold_warnings():  # Try each file alone, to find the one at fault.
            alone = [_try_chunk(plan_chunks(file)[0], model, window) for file in files]
        if not (problems := [problem for outcome in alone for problem in outcome.problems]):
            raise
        return _Outcome(None, problems=problems)
    reissue(held)
    return _Outcome(decoding, [str(note) for note in held if isinstance(note, DataWarning)])


def _cause(error: Exception, file: Recording) -> str:
    """The message without the file's folder, which may name the patient."""
    text = str(error) if isinstance(error, InputError) else f"It cannot be read ({error})."
    return text.replace(f"{file.files[0].parent}{os.sep}", "") if file.files else text


def _without_signal(decodings: Sequence[Decoding]) -> dict[str, str]:
    """The files in which nothing could be scored. Other long losses of signal are warned of."""
    empty = {}
    for decoding in decodings:
        for part in parts_of(decoding.recording):
            states, name = states_in(part, decoding.states), str(part.recording.name)
            if states.states == [UNSCORED]:
                empty[name] = "Every window is flat or holds a NaN: choose another channel."
            elif seconds := states.durations(UNSCORED).sum():
                warn(f"{name} has no signal for {seconds:g} s, which are left unscored.")
    return empty


def _warn_if_no_seizure_state(decoding: Decoding) -> None:
    """Without this, the tables of a model for other states would show seizure-free patients."""
    known = list(decoding.posteriors.columns)
    if known and ICTAL not in known:
        warn(
            f"This model cannot find seizures, as its states are {', '.join(known)}: ignore the "
            "seizure counts, and read each file's episodes (in the output folder, under events/)."
        )


def _groups(recordings: Sequence[Recording]) -> dict[str, str]:
    """Each patient's group. A patient who is in two is left out of the comparison."""
    found: dict[str, dict[str, None]] = {}
    spellings: dict[str, str] = {}
    for recording in recordings:
        notes = {column.strip().casefold(): cell for column, cell in recording.notes.items()}
        if (group := notes.get("group", "").strip()).casefold() not in ("", "n/a"):
            group = spellings.setdefault(group.casefold(), group)
            found.setdefault(str(recording.patient), {})[group] = None
    for patient, groups in found.items():
        if len(groups) > 1:
            warn(f"{patient} is in more than one group, and so is compared in none: choose one.")
    return {patient: next(iter(groups)) for patient, groups in found.items() if len(groups) == 1}
