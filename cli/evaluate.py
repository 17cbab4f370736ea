"""celadon evaluate"""

import csv
import math
from dataclasses import asdict
from typing import Annotated

from celadon.cli.options import AsJson, Input, Plot, takes_instance, text_option
from celadon.cli.output import say_facts, say_instance, say_json, say_timetable
from celadon.model import schedule
from celadon.model.errors import InputError
from celadon.model.instance import Instance
from celadon.model.numerals import format_time
from celadon.studies.plots.figures import checked_figure, save_figure


@takes_instance()
def evaluate(
    source: Input,
    sequence: Annotated[
        str | None, text_option("NAMES", 'Job names in order: a,b,"c, d". Default: as the jobs are listed.')
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Show the timetable and the makespan of a given order."""
    checked_figure(plot, source.file)
    instance, origin = source.read()
    timetable = schedule.evaluate(instance, instance.jobs if sequence is None else _names(sequence, instance))
    if as_json:
        slots = [
            {key: None if value == -math.inf else value for key, value in asdict(slot).items()}
            for slot in timetable
        ]
        times = {"makespan": timetable.makespan, "log_makespan": timetable.log_makespan}
        say_json(
            {"instance": instance.to_dict(), "sequence": timetable.sequence, **times, "timetable": slots}
        )
    else:
        say_instance(instance, origin)
        say_timetable(timetable)
        say_facts([("makespan", format_time(timetable.makespan, timetable.log_makespan))])
    if plot is not None:
        from celadon.studies.plots.schedule_plot import plot_schedule

        save_figure(plot_schedule(timetable)[0], plot)


def _names(sequence: str, instance: Instance) -> list[str]:
    known = set(instance.jobs)
    if set(words := sequence.split()) == known:
        return words
    try:
        [names] = csv.reader([sequence], skipinitialspace=True)
    except csv.Error:
        raise InputError(
            "--sequence cannot be split into names. Give them on one line, with commas."
        ) from None
    return [name if name in known else name.strip() for name in names]
