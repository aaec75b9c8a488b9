"""The application that commands are added to, and its own options."""

from typing import Annotated

import typer

from holtercloud._version import __version__
from holtercloud.cli.logs import LogFormat, configure_logging, set_log_format

app = typer.Typer(
    help="Analyse archives of Holter ECG recordings. Research software, not a medical device.",
    epilog="Exit status: 0 all done; 1 some recordings failed; 2 nothing could be done.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"holtercloud {__version__}")
        raise typer.Exit


@app.callback()
def _configure(
    verbose: Annotated[bool, typer.Option("--verbose", help="Log tracebacks too.")] = False,
    log_format: Annotated[
        LogFormat, typer.Option(help="json gives an object per line.")
    ] = LogFormat.TEXT,
    _version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    configure_logging(verbose)
    set_log_format(log_format)
