"""Channel names, as files spell them."""

from collections.abc import Sequence


def distinct_names(labels: Sequence[str]) -> list[str]:
    """Make names unique: a repeat of `T8-P8` is `T8-P8#2`, and a blank third label is `ch3`."""
    written = set(labels)
    names: dict[str, None] = {}
    for position, label in enumerate(labels, start=1):
        stem = label or f"ch{position}"
        name, number = stem, 1
        while name in names or (name != label and name in written):
            number += 1
            name = f"{stem}#{number}"
        names[name] = None
    return list(names)
