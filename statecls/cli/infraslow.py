"""`statecls infraslow`: activity below 0.1 Hz, and how the EEG and its bursts follow it."""

from typing import Annotated

from typer import Option

import statecls
from statecls.cli import console, options, results
from statecls.cli.reading import Reading, reads_signals
from statecls.errors import InputError


@reads_signals
def infraslow(
    file: options.File,
    out: options.Out,
    epoch: Annotated[float, Option(metavar="S", help="The length of an epoch.")] = 600.0,
    surrogates: Annotated[
        int, Option(metavar="N", min=0, max=10000, help="Surrogates for each epoch; 0 for no test.")
    ] = 100,
    surrogate: Annotated[str, Option(metavar="NAME", help="shift or shuffle.")] = "shift",
    seed: Annotated[int, Option(metavar="N", min=0, help="For the surrogates.")] = 0,
    *,
    reading: Reading,
) -> None:
    """Measure activity at 0.01-0.1 Hz, and its coupling to the EEG.

    It needs a DC-coupled recording, and uses one channel: F3-C3 by default, else the first.
    """
    from statecls.analysis.infraslow.overview import analyse_infraslow
    from statecls.report.infraslow.overview import infraslow_findings

    if len(reading.get("channel", ())) > 1:
        raise InputError("Infraslow activity is measured in one channel: give --channel once.")
    recording = statecls.read(file, **reading)
    results.check(out, ["epochs"], recording.files)
    result = analyse_infraslow(
        recording, epoch=epoch, surrogates=surrogates, surrogate=surrogate, seed=seed
    )
    findings = infraslow_findings(result)
    files = findings.write(out, recording.files)
    hint = " (choose another with --channel)" if len(recording.channels) > 1 else ""
    console.say(f"Channel: {result.activity.channel}{hint}")
    results.say_key_figures(findings)
    if surrogates and surrogate == "shift" and not result.activity.epochs["significant"].any():
        console.say("Shifts cannot show coupling to a steady rhythm: see --surrogate shuffle.")
    results.point_to(files)
