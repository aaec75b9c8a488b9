"""The application that commands are added to, and the options that all of them have."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from holtercloud._version import __version__
from holtercloud.cli import options

_ORDER = (
    *("demo", "run", "ingest", "analyze", "summarize", "report", "view", "status", "export"),
    *("review", "correct", "audit"),
    *("evaluate", "enhance", "derive", "probe", "pin", "job", "verify", "prune", "remove"),
)


class _InOrderOfUse(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands, key=_ORDER.index)


app = typer.Typer(
    cls=_InOrderOfUse,
    help="Analyse archives of Holter ECG recordings. Research software, not a medical device.",
    epilog="Start with `holtercloud demo`, or `holtercloud run SOURCE ARCHIVE`.\n\n"
    "Exit status: 0 all done; 1 some recordings failed; 2 nothing could be done.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def command(function: Callable[..., None], group: typer.Typer = app) -> Callable[..., None]:
    """Add a command, with the options for logging after its own."""

    def run(**arguments: Any) -> None:
        function(**{name: arguments[name] for name in arguments.keys() - options.LOGGING.keys()})

    parameters = [*inspect.signature(function).parameters.values(), *options.LOGGING.values()]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    group.command(function.__name__, help=function.__doc__)(run)
    return function


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"holtercloud {__version__}")
        raise typer.Exit


@app.callback()
def _configure(
    verbose: options.Verbose = False,
    log_format: options.LogFormat = None,
    _version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """The options for logging have acted already, through their callbacks."""
