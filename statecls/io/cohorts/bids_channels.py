"""BIDS `channels.tsv`: which of a recording's channels are good and record the brain."""

from contextlib import suppress
from copy import copy
from dataclasses import replace
from pathlib import Path

from statecls._core.picking import Finder, brain_signals, listed
from statecls._core.recording import Recording
from statecls._core.signals import BRAIN, OTHER, Signal
from statecls.errors import InputError, warn
from statecls.io.paths import input_file
from statecls.io.tables.table import read_table

# Converters write "EEG" whenever the file gives no type, so there the name has to decide.
_KINDS = {"": "", "n/a": "", "eeg": "", "ecog": BRAIN, "seeg": BRAIN, "dbs": BRAIN}


def with_channel_table(recording: Recording, path: Path) -> Recording:
    """The recording without the channels that the table marks as bad or as non-brain."""
    table = read_table(input_file(path), ["name"], ["type", "status"])
    table.raise_problems(table.faults)
    finder = Finder(str(path), recording.available)
    marked: dict[Signal, Signal] = {signal: signal for signal in recording.available}
    unmatched = []
    for _, cells, _ in table.rows:
        is_bad = cells["status"].lower() == "bad"
        kind = OTHER if is_bad else _KINDS.get(cells["type"].lower(), OTHER)
        signal = None
        with suppress(InputError):
            signal = finder.find(cells["name"]) if kind else None
        if signal is not None and signal in marked:
            marked[signal] = replace(signal, kind=kind)
        elif kind == OTHER:
            unmatched.append(cells["name"])
    if unmatched:
        warn(f"{path} rules out {listed(unmatched)}, which the recording lacks: check the names.")
    if all(signal.kind == OTHER for signal in marked.values()):
        warn(f"{path} leaves no good brain channel, so all are used: choose some by name.")
    result = copy(recording)
    result.available = tuple(marked.values())
    result.signals = brain_signals(result.available)
    result.files += (table.path,)
    return result
