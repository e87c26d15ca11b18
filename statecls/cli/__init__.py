"""The `statecls` command.

Each command imports the modules that it needs only when it runs, so that `--help` is fast.
"""

import errno
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from statecls._runtime.stopping import sigterm_as_exception
from statecls._runtime.version import version_text
from statecls.cli import (
    bursts,
    classify,
    connectivity,
    console,
    coupling,
    data,
    infraslow,
    review,
    spectra,
    startup,
    states,
    studies,
)
from statecls.errors import InputError

_OUT_OF_MEMORY = (
    "The computer ran out of memory: use fewer channels (--channel) or jobs, or a shorter "
    "recording. A large text or MAT file needs less memory as EDF."
)

app = typer.Typer(
    name="statecls",
    help="Which state a brain is in, and for how long. Research software, not a medical device.",
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    states.demo,
    classify.classify,
    review.review,
    states.train,
    states.evaluate,
    studies.run,
    studies.recipes,
    states.ui,
    bursts.bursts,
    coupling.coupling,
    connectivity.connectivity,
    spectra.spectra,
    infraslow.infraslow,
    data.info,
):
    app.command()(_command)
# The extra arguments let one option take several values, as in `--patients a b c`.
app.command(context_settings={"allow_extra_args": True})(data.fetch)


@app.callback(invoke_without_command=True)
def _global_options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and the git commit.")
    ] = False,
) -> None:
    if version or context.invoked_subcommand is None:
        typer.echo(version_text() if version else context.get_help())
        raise typer.Exit


def _usage_error() -> Any:
    """The base class of the parser's errors. Typer's older versions use Click's."""
    return getattr(typer, "TyperException", None) or import_module("click").ClickException


def main(args: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake ends in one line and exit status 2."""
    if args is None:
        startup.reduce_garbage_collection()
    try:
        with sigterm_as_exception(), console.attached():
            return app(args, prog_name="statecls", standalone_mode=False) or 0
    except InputError as error:
        console.error(str(error))
    except MemoryError:
        console.error(_OUT_OF_MEMORY)
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        cure = "check the path, its permissions and the free disk space"
        message = f"{error.strerror or error}{where}: {cure}."
        console.error(_OUT_OF_MEMORY if error.errno == errno.ENOMEM else message)
    except typer.Abort:
        return 130  # The shell's exit status for Ctrl-C: 128 + SIGINT.
    except _usage_error() as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "statecls"
        console.error(f"{error.format_message().rstrip('.')}. See '{command} --help'.")
    return 2
