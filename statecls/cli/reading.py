"""The options for reading recordings and labels, which several commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any, TypeAlias

from typer import Option

from statecls.errors import InputError

Reading: TypeAlias = dict[str, Any]
"""Keyword arguments for `statecls.read` or `statecls.read_cohort`."""

_Command: TypeAlias = Callable[..., None]

_SIGNAL_OPTIONS: dict[str, Any] = {
    "channel": Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A channel, such as fp1-f7; repeatable. [default: all EEG]"),
    ],
    "montage": Annotated[
        str | None, Option(metavar="NAME", help="bipolar, average, or laplacian:8x8 for a grid.")
    ],
    "sfreq": Annotated[
        float | None, Option(metavar="HZ", help="The sampling rate, if the file does not say.")
    ],
    "variable": Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help="The array of a MAT or NPZ file, or series of an NWB; repeatable."
        ),
    ],
    "unit": Annotated[
        str | None, Option("--unit", metavar="UNIT", help="uV, mV or V, if missing or wrong.")
    ],
}
_MAP_OPTION = Annotated[
    list[str] | None,
    Option("--map", metavar="WORD=STATE", help="Read a label of yours as a state; repeatable."),
]
_EVENTS_OPTION = Annotated[
    str | None, Option(metavar="FILE", help="Labels: a file, or 'annotations' for the file's own.")
]


def reads_signals(command: _Command) -> _Command:
    """Replace a command's `reading` parameter by the options for a recording."""
    return _with_options(command, _SIGNAL_OPTIONS)


def reads_labelled_signals(command: _Command) -> _Command:
    """Like `reads_signals`, with `--events` and `--map`."""
    return _with_options(
        command, {**_SIGNAL_OPTIONS, "events": _EVENTS_OPTION, "mapping": _MAP_OPTION}
    )


def reads_cohort(command: _Command) -> _Command:
    """Like `reads_signals`, with `--map`. The options are defaults for the cohort's rows."""
    return _with_options(command, {**_SIGNAL_OPTIONS, "mapping": _MAP_OPTION})


def _with_options(command: _Command, options: dict[str, Any]) -> _Command:
    """Add `options` to a command, and pass it those that were given as one dict, `reading`."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        reading = {name: value for name in options if (value := arguments.pop(name)) is not None}
        if "mapping" in reading:
            reading["mapping"] = dict(map(_parse_map_option, reading["mapping"]))
        if len(reading.get("variable", ())) == 1:
            (reading["variable"],) = reading["variable"]
        command(**arguments, reading=reading)

    # Typer builds the command line from the signature, so the options are added to that.
    own = [p for p in signature(command).parameters.values() if p.name != "reading"]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in options.items()
    ]
    run.__signature__ = signature(command).replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return run


def _parse_map_option(text: str) -> tuple[str, str]:
    """Split the `WORD=STATE` of a `--map` option."""
    word, _, state = text.rpartition("=")
    if not (word.strip() and state.strip()):
        raise InputError(f"--map {text} is incomplete: write it as in --map GTCS=ictal.")
    return word.strip(), state.strip()
