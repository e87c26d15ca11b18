"""Matching a recording to the file names in a label file."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls.errors import InputError, warn

_EXTENSION = re.compile(r"\.[a-z][a-z0-9]{1,3}\+?$")


def entries_for(
    recording: Recording | None,
    entries: Collection[str],
    path: Path,
    cohort: Sequence[Recording] = (),
) -> list[str]:
    """The names in `entries` that refer to `recording`.

    Warns if there is none. Letter case, extensions and the kind of slash are ignored. If several
    entries have the same file name, their folders decide. An entry that fits another recording of
    the `cohort` better is left to that recording.
    """
    names = list(dict.fromkeys(entries))
    own_path = recording and (str(recording.files[0]) if recording.files else recording.name)
    if not own_path:
        if len({tuple(_path_parts(name)) for name in names}) > 1:
            raise InputError(
                f"{path} has labels for several recordings ({listed(names, 3)}): "
                "say which, as in statecls.read(its_file, events=this_file)."
            )
        return names
    parts = _path_parts(own_path)
    namesakes = [
        _path_parts(str(r.files[0])) for r in cohort if has_same_stem(r.files[0].name, own_path)
    ]
    # An entry's depth is the number of path parts that it shares with the recording.
    depths = {
        name: _common_depth(_path_parts(name), parts)
        for name in names
        if has_same_stem(name, own_path)
    }
    depths = {
        name: depth
        for name, depth in depths.items()
        if all(_common_depth(_path_parts(name), other) <= depth for other in namesakes)
    }
    if depths:
        best = [name for name in depths if depths[name] == max(depths.values())]
        if len({tuple(_path_parts(name)) for name in best}) > 1:
            raise InputError(
                f"In {path}, any of {listed(best)} may be {own_path}: "
                "give its folder as it is named."
            )
        return best
    typos = [
        name
        for name in names
        if _is_typo(_path_parts(name)[0], parts[0]) and not has_same_stem(name, own_path)
    ]
    if len(typos) == 1:
        warn(
            f"{path} does not list {Path(own_path).name}: "
            f"its entry {typos[0]!r} is taken to mean it."
        )
        return typos
    cause = f"{path} does not list {Path(own_path).name}, which is left unscored"
    warn(f"{cause}: it lists {listed(names, 3) or 'nothing'}.", public=f"{cause}.")
    return []


def has_same_stem(entry: str, own: str) -> bool:
    """Whether two file names are the same, ignoring folders, extensions and letter case."""
    return _path_parts(entry)[0] == _path_parts(own)[0]


def _path_parts(name: str) -> list[str]:
    """The stem, then the folders from the innermost out."""
    return re.split(r"[\\/]+", _EXTENSION.sub("", name.strip().casefold()))[::-1]


def _common_depth(entry: list[str], own: list[str]) -> int:
    """How many parts two paths have in common, counted from the stem outwards."""
    differ = (i for i, (a, b) in enumerate(zip(entry, own, strict=False)) if a != b)
    return next(differ, min(len(entry), len(own)))


def _is_typo(entry: str, own: str) -> bool:
    """Whether `entry` is a typo for `own`: a letter O for a zero, or a missing `-1` at the end."""
    entry, own = entry.replace("o", "0"), own.replace("o", "0")
    return own in (entry, f"{entry.rstrip('-')}-1")
