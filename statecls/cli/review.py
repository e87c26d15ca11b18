"""`statecls review`: check a result's detections against the EEG, in the browser."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from statecls.cli import console
from statecls.errors import InputError, warn


def review(
    folder: Annotated[
        Path,
        Argument(metavar="DIR", help="The --out folder of classify or bursts.", show_default=False),
    ],
    port: Annotated[
        int,
        Option(
            metavar="N", help="The port on 127.0.0.1.  [default: a free one]", show_default=False
        ),
    ] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the address of the page.")
    ] = False,
    rebuild: Annotated[
        bool, Option("--rebuild", help="Only rebuild the tables and report from the decisions.")
    ] = False,
) -> None:
    """Accept, reject and correct detections on pages of EEG, in your browser."""
    from statecls.review.server import listen, serve
    from statecls.review.session import Session

    session = Session(folder)
    if rebuild:
        console.say(session.rebuild())
        return
    with listen(port) as listener:
        if session.is_stale():
            try:
                console.say(session.rebuild())
            except InputError as error:  # The review can go on without the tables.
                warn(f"The tables could not be rebuilt. {error}")
        serve(session, listener, open_browser=not no_browser)
    if session.is_stale():
        console.say("Rebuilding the tables from your decisions.")
        console.say(session.rebuild())
