"""The `celadon` command. docs/commands.md lists its exit statuses."""

import importlib
import io
import os
import signal
import sys
from typing import Annotated, NoReturn

import typer

from celadon.cli.output import reporting, say_facts, tell
from celadon.model.errors import CeladonError, CheckError
from celadon.runtime.compiler import is_compiling

COMMANDS = (
    *("solve", "evaluate", "classify", "prove", "verify", "threshold"),
    *("check", "export", "generate", "truth", "compare"),
)


def _show_versions(wanted: bool) -> None:
    if wanted:
        from celadon.exact.backends.versions import versions

        say_facts(versions())
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_versions, is_eager=True, help="List versions, with back ends."
        ),
    ] = False,
) -> None:
    """Exact scheduling of deteriorating jobs on one machine whose operator learns.

    Job j, in position r and started at t, takes (p0 + rate_j t) r^a. The makespan, or another
    objective, is to be least.
    """


def build_app(first_argument: str = "") -> typer.Typer:
    """The application. If a command is called it has only that one, as the others would slow start-up."""
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
    )
    for name in [first_argument] if first_argument in COMMANDS else COMMANDS:
        module = importlib.import_module(f"celadon.cli.{name}")
        app.command(name, epilog=getattr(module, "EPILOG", None))(getattr(module, name))
    return app


class _Termination:
    """A batch system's SIGTERM acts as Ctrl-C does. It often comes twice, and only the first counts."""

    def __init__(self) -> None:
        self.has_come = False

    def __call__(self, number: int, frame: object) -> None:
        if not self.has_come:
            self.has_come = True
            raise KeyboardInterrupt


def main() -> NoReturn:
    """Run the command line of this process, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    termination = _Termination()
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, termination)
    status = run(sys.argv[1:])
    if termination.has_come:
        status = 128 + signal.SIGTERM
    if is_compiling():  # waiting for the compiler would overrun the time limit
        tell("The run ended before its compiled code was ready. One run with more time compiles it for good.")
        os._exit(status)
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        with reporting():
            build_app(*arguments[:1])(arguments, prog_name="celadon")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else 0
    except KeyboardInterrupt:
        return 130
    except CeladonError as error:
        tell(f"Error: {error}")
        return 1 if isinstance(error, CheckError) else 2
    except MemoryError:
        tell("Error: The memory ran out. Use a smaller instance, or a lower --memory-limit.")
        return 2
    return 0
