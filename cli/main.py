"""The `celadon` command. Exit status: 0 an answer, 1 a check failed, 2 bad input or a refusal, 130 Ctrl-C."""

import io
import os
import sys
import warnings
from typing import Annotated, NoReturn

import typer

from celadon.cli import check, classify, compare, evaluate, export, generate, solve, truth, verify
from celadon.cli.output import say_facts, tell
from celadon.model.compiler import is_compiling
from celadon.model.errors import CeladonError, CeladonWarning, CheckError

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)
app.command("solve", epilog=solve.METHOD_HELP)(solve.solve)
app.command("evaluate")(evaluate.evaluate)
app.command("classify")(classify.classify)
app.command("verify")(verify.verify)
app.command("check")(check.check)
app.command("export")(export.export)
app.command("generate")(generate.generate)
app.command("truth")(truth.truth)
app.command("compare")(compare.compare)


def _show_versions(wanted: bool) -> None:
    if wanted:
        from celadon.exact.backends.versions import versions

        say_facts(versions())
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_versions, is_eager=True, help="List versions, with back ends."
        ),
    ] = False,
) -> None:
    """Exact scheduling of deteriorating jobs on one machine whose operator learns.

    Job j, in position r and started at t, takes (p0 + rate_j t) r^a. The makespan is to be least.
    """


def main() -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    if is_compiling():  # waiting for the compiler would overrun the time limit
        tell("The run ended before its compiled code was ready. One run with more time compiles it for good.")
        os._exit(status)
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    said: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            tell(f"Warning: {message}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", CeladonWarning)
            warnings.showwarning = show_once
            app(arguments, prog_name="celadon")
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
