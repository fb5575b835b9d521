"""The `envysim` command. Each command imports what it needs as it runs, so help is quick."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import envysim
from envysim.cli import asking, estimating, pricing, simulating, starting
from envysim.cli.layout import Command, Commands
from envysim.errors import EnvysimError, InputError, MissingExtraError

__all__ = ["main"]

_BAD_INPUT = (
    InputError,
    MissingExtraError,
    FileExistsError,
    FileNotFoundError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)
_OUT_OF_MEMORY = "Out of memory. Use a sample of the consumers, or fewer workers."
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

_app = typer.Typer(
    cls=Commands,
    rich_markup_mode=None,
    add_completion=False,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="New here? Try: envysim init my-shop",
)
_PANELS = {
    "Decide on prices": (
        pricing.price,
        pricing.check,
        asking.explain,
        asking.what_if,
        pricing.compare,
    ),
    "Start from a study": (estimating.estimate,),
    "Play them out": (simulating.run, simulating.sweep, simulating.report),
    "Get started": (starting.init, starting.dashboard),
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        _app.command(cls=Command, rich_help_panel=_panel)(_command)  # type: ignore[type-var]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"envysim {envysim.__version__}")
        raise typer.Exit


@_app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Envy-free pricing under supply limits, played out in a simulated market."""


def main(argv: Sequence[str] | None = None) -> None:
    """Run a command and exit: with 0, or 1 on a failure, 2 on bad input, 130 on Ctrl-C."""
    # Imports make very many objects that stay. Searching those for cycles, on the way and again at
    # the exit, would take a sixth of a short command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        _app(args=argv, prog_name="envysim")
    except (EnvysimError, OSError, MemoryError) as error:
        from envysim.cli.console import complain
        from envysim.wording import cause_of

        complain(_OUT_OF_MEMORY if isinstance(error, MemoryError) else cause_of(error))
        sys.exit(2 if isinstance(error, _BAD_INPUT) else 1)
