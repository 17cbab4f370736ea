"""celadon compare"""

from pathlib import Path
from typing import Annotated

from typer import Option

from celadon.cli import options
from celadon.cli.options import Input, listed, number, output_option, takes_set, text_option
from celadon.cli.output import caveat, counted, prints_aside, say, say_json, say_lines, tell
from celadon.cli.progress import Meter
from celadon.files.output import checked_destination, write_lines
from celadon.model.errors import warn
from celadon.studies.compare import trials
from celadon.studies.compare.comparison import Comparison, checked_table
from celadon.studies.compare.entrants import DEFAULT_HEURISTICS
from celadon.studies.compare.groups import checked_grouping
from celadon.studies.compare.left_out import left_out_notes
from celadon.studies.plots import comparison_plots
from celadon.studies.plots.figures import checked_figure, save_figure
from celadon.studies.plots.rule_map import plot_rule_map

_STYLES = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
_GROUPS = "size, learning-rate, family, objective, law, setup or constraints"


@takes_set("TRUTH", "A truth file, or a set to solve first; - for standard input.")
def compare(
    source: Input,
    *,
    heuristic: Annotated[
        list[str] | None,
        text_option(
            "NAME", "A rule, file.py:name or LABEL=file.py:name; repeat it. Default: the rules that suit."
        ),
    ] = None,
    repeats: Annotated[int, Option(metavar="N", help="Runs of a heuristic that takes rng.")] = 1,
    seed: options.Seed = 0,
    heuristic_time_limit: Annotated[
        str | None, text_option("SECONDS", "Stop a heuristic's run after this long.")
    ] = None,
    by: Annotated[list[str] | None, text_option("GROUP,...", f"Group the table by {_GROUPS}.")] = None,
    layout: Annotated[
        str,
        Option(metavar="NAME", help="long; or paper, with columns for each heuristic and the best in bold."),
    ] = "long",
    style: Annotated[
        str | None, text_option("NAME", "text (default), csv, markdown or latex.", "--format")
    ] = None,
    output: Annotated[str | None, output_option("Also write the table: .txt, .csv, .md or .tex.")] = None,
    plot: Annotated[str | None, text_option("FILE", "Draw the mean errors: png, svg or pdf.")] = None,
    plot_by: Annotated[str, Option(metavar="GROUP", help=f"The plot's axis: {_GROUPS}.")] = "learning-rate",
    profile: Annotated[str | None, text_option("FILE", "Draw a performance profile.")] = None,
    rule_map: Annotated[
        str | None,
        text_option(
            "FILE", "Draw the closest rule on a map of its own instances. It ignores TRUTH.", "--map"
        ),
    ] = None,
    time_limit: options.TimeLimit = None,
    workers: Annotated[
        int | None,
        text_option("N", "Processes. Default: all cores to solve a set, and one for the heuristics."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:

    instances = source.as_set()
    file = instances.source
    groupings, plot_by = [checked_grouping(name) for name in listed(by)], checked_grouping(plot_by)
    if output is not None:
        checked_destination(output, () if style else _STYLES, file)
    file_style = style or _STYLES.get(Path(output or "").suffix.lower(), "text")
    checked_table(file_style, layout)
    for figure in (plot, profile, rule_map):
        checked_figure(figure, file)
    names = [
        name for text in heuristic or () for name in ([text] if {":", "="} & set(text) else listed([text]))
    ]
    limit, interruption = number(heuristic_time_limit, "--heuristic-time-limit"), None
    with Meter() as meter, prints_aside():
        try:
            found = trials.compare(
                instances.results_or_instances() if instances.needs_reading else file,
                names or DEFAULT_HEURISTICS,
                time_limit=number(time_limit, "--time-limit"),
                workers=workers,
                progress=lambda activity, done, due: meter.show_count(done, due, activity),
                repeats=repeats,
                seed=seed,
                heuristic_time_limit=limit,
            )
        except trials.InterruptedComparison as error:
            found, interruption = error.comparison, error
    if as_json:
        say_json(found.to_dict() | {"interrupted": interruption is not None})
    elif style in (None, "text") or output is not None:
        _say_table(found, groupings, layout)
    else:
        say_lines([found.table(file_style, groupings, layout)])
    for note in left_out_notes(found.left_out) if file_style == "csv" else ():  # CSV has no room for it
        warn(note)
    for name, failures in found.failures.items():
        for failure in failures:
            warn(
                f"{name} failed on {counted(failure.count, 'instance')}, "
                f"first on {failure.first_instance}: {failure.cause}"
            )
    if interruption is not None:
        tell("Interrupted. The table is of the instances that were finished, and no file is written.")
        raise interruption
    if output is not None:
        write_lines(output, [found.table(file_style, groupings, layout)])
    if plot is not None:
        save_figure(comparison_plots.plot_excess(found, by=plot_by), plot)
    if profile is not None:
        save_figure(comparison_plots.plot_profile(found), profile)
    if rule_map is not None:
        _draw_map(found, names, limit, rule_map)


def _say_table(found: Comparison, groupings: list[str], layout: str) -> None:
    proved = f"{counted(len(found.instances), 'instance')}, {found.proved.sum():,} with a proved optimum"
    say(f"{proved}{caveat()}. The relative error is value / optimum - 1.", "")
    say_lines([found.table("text", groupings, layout if found.proved.any() else "long")])
    if layout == "long":
        say(
            "", "To pull out a worst instance, give its name to --pick, as in: celadon solve FILE --pick NAME"
        )


def _draw_map(found: Comparison, names: list[str], limit: float | None, destination: str) -> None:

    if not found.is_papers_problem:
        warn(
            "--map draws instances of its own, for the makespan with a common basic time. "
            "The file's are of another kind, so the map says nothing about them."
        )
    with prints_aside():
        axes = plot_rule_map(names, heuristic_time_limit=limit) if names else plot_rule_map()
        save_figure(axes, destination)
