"""Which of the files that a list of labels names is the recording at hand."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls.errors import InputError, warn

_EXTENSION = re.compile(r"\.[a-z][a-z0-9]{1,3}\+?$")


def names_of(
    recording: Recording | None,
    entries: Collection[str],
    path: Path,
    cohort: Sequence[Recording] = (),
) -> list[str]:
    """The names in `entries` that mean `recording`. If none does, that is reported.

    Letter case, extensions and Windows folders are free. Where several names end alike, the
    folders decide, and a name that fits another recording of the `cohort` better is that one's.
    """
    names = list(dict.fromkeys(entries))
    own = recording and (str(recording.files[0]) if recording.files else recording.name)
    if not own:
        if len({tuple(_parts(name)) for name in names}) > 1:
            raise InputError(
                f"{path} has labels for several recordings ({listed(names, 3)}): "
                "say which, as in statecls.read(its_file, events=this_file)."
            )
        return names
    parts = _parts(own)
    namesakes = [_parts(str(r.files[0])) for r in cohort if is_named(r.files[0].name, own)]
    same = {name: _shared(_parts(name), parts) for name in names if is_named(name, own)}
    if same := {
        name: shared
        for name, shared in same.items()
        if all(_shared(_parts(name), other) <= shared for other in namesakes)
    }:
        best = [name for name in same if same[name] == max(same.values())]
        if len({tuple(_parts(name)) for name in best}) > 1:
            raise InputError(
                f"In {path}, any of {listed(best)} may be {own}: give its folder as it is named."
            )
        return best
    near = [
        name for name in names if _is_slip(_parts(name)[0], parts[0]) and not is_named(name, own)
    ]
    if len(near) == 1:
        warn(f"{path} does not list {Path(own).name}: its entry {near[0]!r} is taken to mean it.")
        return near
    warn(
        f"{path} does not list {Path(own).name}, which is left unscored: "
        f"it lists {listed(names, 3) or 'nothing'}."
    )
    return []


def is_named(entry: str, own: str) -> bool:
    """Whether two names are the same, folders and extensions apart."""
    return _parts(entry)[0] == _parts(own)[0]


def _parts(name: str) -> list[str]:
    """The stem, then the folders from the innermost out."""
    return re.split(r"[\\/]+", _EXTENSION.sub("", name.strip().casefold()))[::-1]


def _shared(entry: list[str], own: list[str]) -> int:
    differ = (i for i, (a, b) in enumerate(zip(entry, own, strict=False)) if a != b)
    return next(differ, min(len(entry), len(own)))


def _is_slip(entry: str, own: str) -> bool:
    """A letter O for a zero, or a first recording listed without its number."""
    entry, own = entry.replace("o", "0"), own.replace("o", "0")
    return own in (entry, f"{entry.rstrip('-')}-1")
