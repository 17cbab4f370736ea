"""The `celadon` command. docs/commands.md lists its exit statuses."""

import importlib
import io
import os
import signal
import sys
from collections.abc import Container
from typing import Annotated, NoReturn

import typer

from celadon.cli.output import reporting, say_facts, tell
from celadon.model.errors import CeladonError, CheckError
from celadon.runtime.compiler import is_compiling

COMMANDS = {
    "solve": "Find an optimal schedule, and say how that is proved.",
    "evaluate": "Show the timetable and the value of a given order.",
    "classify": "Say what is proved about the optima, and which of the paper's cases hold.",
    "prove": "Prove a sorting rule for every number of jobs, or refute it.",
    "verify": "Check the paper's claims, or your own, against exact optima.",
    "threshold": "Find the value at which your claim stops holding.",
    "check": "Prove a stored result again, with no solver.",
    "export": "Write a MILP model as LP or MPS, or truth as CSV or .solu.",
    "generate": "Draw a set of random instances, as JSON Lines.",
    "truth": "Solve a set on all cores. The same command resumes it.",
    "compare": "Measure heuristics against ground truth.",
}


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


def _listed() -> None:
    """Stands for a command that is not called."""


def build_app(loaded: Container[str] = COMMANDS) -> typer.Typer:
    """The application. A command that is not `loaded` is only listed, as its imports would slow start-up."""
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
    )
    for name, summary in COMMANDS.items():
        module = importlib.import_module(f"celadon.cli.{name}") if name in loaded else None
        app.command(name, help=summary, epilog=getattr(module, "EPILOG", None))(
            getattr(module, name, _listed)
        )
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
            build_app([word for word in arguments if word in COMMANDS][:1])(arguments, prog_name="celadon")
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
