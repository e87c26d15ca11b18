"""The commands `info`, which describes a file, and `fetch`, which downloads a data set."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

import statecls
from statecls.cli import console, options
from statecls.cli.reading import Reading, reads_labelled_signals

if TYPE_CHECKING:
    from statecls._core.recording import Recording


@reads_labelled_signals
def info(
    file: options.File,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every event.")] = False,
    *,
    reading: Reading,
) -> None:
    """Show a file's channels, rate, length, gaps and events."""
    summary = _summarise(statecls.read(file, **reading), reading)
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        _print_summary(file, summary)


def fetch(
    context: Context,
    dataset: Annotated[str, Argument(help="chbmit or siena.", show_default=False)],
    patients: Annotated[
        list[str], Option(metavar="ID ...", help="Patients, such as chb01 chb03 or PN00.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to keep the files. [default: your cache]")
    ] = None,
    seizures_only: Annotated[
        bool, Option("--seizures-only", help="Skip the recordings without a seizure.")
    ] = False,
    url: Annotated[
        str | None, Option("--url", metavar="URL", help="A mirror of PhysioNet's files.")
    ] = None,
) -> None:
    """Download a public data set from PhysioNet, as a ready cohort."""
    # In `--patients a b c`, the option gets `a`, and the rest arrive as extra arguments.
    names = " ".join([*patients, *context.args]).replace(",", " ").split()
    table = statecls.io.fetch(dataset, names, out, seizures_only=seizures_only, base_url=url)
    console.say(f"Cohort: {table}")


def _summarise(recording: "Recording", reading: Reading) -> dict[str, Any]:
    """What `info` prints, as a dictionary that can be written as JSON.

    Unless channels or a montage were chosen, all of the file's channels are listed, in use or not.
    """
    chosen = "channel" in reading or "montage" in reading
    signals = recording.signals if chosen else recording.available
    labelled = "events" in reading
    events = recording.events.to_frame().to_numpy() if labelled else recording.annotations
    return {
        "channels": [signal.name for signal in signals],
        "sfreq": recording.sfreq,
        "duration": recording.duration,
        "segments": [list(segment) for segment in recording.segments],
        "events": [
            {"onset": float(onset), "duration": float(duration), "trial_type": text}
            for onset, duration, text in events
        ],
        "sfreqs": [signal.sfreq for signal in signals],
        "units": [signal.unit for signal in signals],
        "left_out": [signal.name for signal in signals if signal not in recording.signals],
        "start_time": recording.start_time and recording.start_time.isoformat(),
    }


def _print_summary(file: Path, summary: dict[str, Any]) -> None:
    """Print the summary, with the channels grouped by use, sampling rate and unit."""
    import pandas as pd

    start = f", from {summary['start_time']}" if summary["start_time"] else ""
    console.say(f"{file.name}: {summary['duration']:g} s{start}")
    if len(summary["segments"]) > 1:
        console.say(f"{len(summary['segments'])} segments, with gaps between them:")
        console.table(pd.DataFrame(summary["segments"], columns=["start (s)", "end (s)"]), digits=3)
    groups: dict[str, list[str]] = {}
    for name, sfreq, unit in zip(
        summary["channels"], summary["sfreqs"], summary["units"], strict=True
    ):
        use = "Left out" if name in summary["left_out"] else "Channels"
        groups.setdefault(f"{use} at {sfreq:g} Hz, {unit or 'unit unknown'}", []).append(name)
    for heading, names in sorted(groups.items()):
        console.say(f"{heading} ({len(names)}): {', '.join(names)}")
    console.say(f"Events: {len(summary['events'])}")
    if summary["events"]:
        rows = pd.DataFrame(summary["events"]).set_axis(
            ["onset (s)", "duration (s)", "text"], axis=1
        )
        console.table(rows, digits=3)
