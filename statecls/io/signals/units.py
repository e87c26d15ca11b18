"""The warning about channels whose unit is unknown."""

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.signals import OTHER
from statecls._core.units import GIVE_UNIT, is_unknown_unit
from statecls.errors import warn

_MAX_LISTED = 3


def report_unknown_units(recording: Recording) -> None:
    """Warn once for all channels in use whose unit is unknown."""
    unknown = [s for s in recording.signals if is_unknown_unit(s.unit) and s.kind != OTHER]
    if not unknown:
        return
    names = listed([signal.name for signal in unknown], _MAX_LISTED)
    written = ", ".join(dict.fromkeys(repr(signal.unit) for signal in unknown if signal.unit))
    warn(
        f"{recording.name or 'The recording'} has an unknown unit{f' ({written})' * bool(written)} "
        f"for {names}: values are read as stored. For analyses that need microvolts, {GIVE_UNIT}."
    )
