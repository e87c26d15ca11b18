"""LabChart's MATLAB exports (ADInstruments, "How does MATLAB open exported data?").

The standard export holds all samples in one vector, `data`. The matrices `datastart`, `dataend`,
`samplerate` and `unittextmap` have a row per channel and a column per block. The simple export has
a matrix per block: `data_block1`, `data_block2` and so on.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import ArraySignal, Signal
from statecls._core.types import Array
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.labchart_blocks import Block, join_blocks
from statecls.io.signals.source import FileContents, damaged_file_error, explain_read_errors
from statecls.io.signals.tracks import rate_from_interval
from statecls.io.signals.variables import Variables, numbers_in, strings_in

_DATENUM_2000 = 730486
"""MATLAB's number for 1 January 2000."""


def is_labchart_mat(variables: Variables) -> bool:
    """Whether these are the variables of either export."""
    names = variables.keys()
    return names >= {"data", "datastart", "dataend"} or names >= {"data_block1", "ticktimes_block1"}


def read_labchart_mat(path: Path, variables: Variables) -> FileContents:
    """Read all blocks, each as a segment, and the comments as annotations."""
    with explain_read_errors(path, "a LabChart export"):
        is_standard = "datastart" in variables
        blocks = _standard_blocks(path, variables) if is_standard else _simple_blocks(variables)
        return join_blocks(path, list(blocks))


def _standard_blocks(path: Path, variables: Variables) -> Iterator[Block]:
    if "samplerate" not in variables:
        raise damaged_file_error(path, "it is a LabChart export without samplerate")
    data = numbers_in(variables, "data")
    titles = strings_in(variables, "titles")
    n_channels = len(titles) or len(numbers_in(variables, "datastart"))
    names = distinct_names(titles or [""] * n_channels)
    shape = numbers_in(variables, "datastart").reshape(n_channels, -1).shape

    def matrix(name: str, default: float) -> Array:
        values = numbers_in(variables, name).astype(float)
        return values.reshape(shape) if values.size > 1 else np.full(shape, [*values, default][0])

    starts, ends, rates = matrix("datastart", -1), matrix("dataend", -1), matrix("samplerate", 0)
    # Only an export of 16-bit integers has a scale.
    scales, offsets = matrix("scaleunits", 1), matrix("scaleoffset", 0)
    units = dict(enumerate(strings_in(variables, "unittext"), start=1))
    unit_numbers = matrix("unittextmap", -1)
    if ends.max() > len(data):
        raise damaged_file_error(path, f"it claims {ends.max():.0f} samples, but holds fewer")
    times, tick_rates = numbers_in(variables, "blocktimes"), numbers_in(variables, "tickrate")
    for block in range(shape[1]):
        signals: list[Signal] = []
        # A channel that is empty in a block starts at -1.
        for channel in np.flatnonzero(starts[:, block] > 0):
            cell = channel, block
            samples = data[int(starts[cell]) - 1 : int(ends[cell])]
            if "scaleunits" in variables:
                samples = (samples + offsets[cell]) * scales[cell]
            unit = units.get(int(unit_numbers[cell]), "")
            signals.append(
                ArraySignal(names[channel], float(rates[cell]), len(samples), unit, samples)
            )
        tick_rate = tick_rates[block] if block < len(tick_rates) else rates[:, block].max()
        start = _from_datenum(times[block]) if block < len(times) else None
        yield Block(start, signals, _comments(variables, block + 1, float(tick_rate)))


def _comments(variables: Variables, block: int, tick_rate: float) -> list[Annotation]:
    """A row of `com` holds a comment's channel, block, tick, type and row in `comtext`."""
    texts = strings_in(variables, "comtext")
    rows = numbers_in(variables, "com").reshape(-1, 5)
    return [
        Annotation(float(tick) / tick_rate, 0.0, texts[int(number) - 1])
        for _, _, tick, _, number in rows[rows[:, 1] == block]
        if 1 <= number <= len(texts)
    ]


def _from_datenum(days: float) -> datetime | None:
    """The time that a MATLAB date number stands for, to the millisecond."""
    if not abs(days - _DATENUM_2000) < 100_000:
        return None
    return datetime(2000, 1, 1) + timedelta(seconds=round((days - _DATENUM_2000) * 86400.0, 3))


def _simple_blocks(variables: Variables) -> Iterator[Block]:
    """The blocks of the simple export, which does not say when each started."""
    matches = (re.fullmatch(r"data_block(\d+)", name) for name in variables)
    for number in sorted(int(match[1]) for match in matches if match):
        times = numbers_in(variables, f"ticktimes_block{number}").astype(float)
        rows = numbers_in(variables, f"data_block{number}").reshape(-1, len(times))
        sfreq = rate_from_interval((times[-1] - times[0]) / (len(times) - 1))
        titles = strings_in(variables, f"titles_block{number}") or [""] * len(rows)
        units = strings_in(variables, f"units_block{number}") or [""] * len(rows)
        signals: list[Signal] = [
            ArraySignal(name, sfreq, len(row), unit, row)
            for name, unit, row in zip(distinct_names(titles), units, rows, strict=True)
        ]
        ticks = numbers_in(variables, f"comtick_block{number}").astype(float)
        texts = strings_in(variables, f"comtext_block{number}")
        comments = [
            Annotation((tick - 1) / sfreq, 0.0, text)
            for tick, text in zip(ticks, texts, strict=False)
        ]
        yield Block(None, signals, comments)
