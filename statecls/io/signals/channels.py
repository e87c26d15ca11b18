"""Channel names and units, as files spell them."""

import re
from collections.abc import Sequence

from statecls._core.signals import MICROVOLTS

# The spellings of each prefix, by its factor to microvolts; some are Cyrillic. "æ" and "ƒÊ" are the
# micro signs of DOS and Shift JIS, and "Âµ" that of UTF-8, as Windows-1252 shows them.
_PREFIXES = {
    1e-3: ("n", "nano", "н"),
    1.0: ("u", "µ", "micro", "mikro", "mc", "мк", "æ", "ƒÊ", "Âµ"),
    1e3: ("m", "milli", "м"),
    1e6: ("",),
}
_FACTORS = {prefix.casefold(): factor for factor, names in _PREFIXES.items() for prefix in names}
_VOLTS = re.compile(r"(.*?)(?:v|volts?|в)")


def to_microvolts(unit: str) -> tuple[float, str]:
    """The factor that turns `unit` into microvolts, and `"uV"`; else 1 and `unit` as it is.

    Letter case is ignored, so `MV` is millivolts: no EEG is stored in megavolts.
    """
    match = _VOLTS.fullmatch(re.sub(r"[\s()\[\].-]", "", unit).casefold())
    if match and match[1] in _FACTORS:
        return _FACTORS[match[1]], MICROVOLTS
    return 1.0, unit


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
