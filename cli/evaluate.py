"""celadon evaluate"""

import csv
from dataclasses import MISSING, fields
from typing import Annotated

from celadon.cli.options import AsJson, Input, Plot, takes_instance, text_option
from celadon.cli.output import say_facts, say_instance, say_json, say_timetable, value_facts
from celadon.model.answer.result import stored_log
from celadon.model.answer.timetable import Slot, Timetable
from celadon.model.answer.timetable import evaluate as timetable_of
from celadon.model.errors import InputError
from celadon.model.problem.instance import Instance, problem_of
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
    checked_figure(plot, source.file)
    instance, origin = source.read()
    timetable = timetable_of(instance, instance.jobs if sequence is None else _names(sequence, instance))
    if as_json:
        say_json(
            {
                "instance": instance.to_dict(),
                "sequence": timetable.sequence,
                "objective": timetable.objective,
                "value": timetable.value,
                "makespan": timetable.makespan,
                "log_makespan": stored_log(timetable.log_makespan),
                "feasible": not timetable.violations,
                "violations": timetable.violations,
                "timetable": [_row(slot) for slot in timetable],
            }
        )
    else:
        facts = value_facts(timetable) + _feasibility(timetable)  # first, as it may refuse
        say_instance(instance, origin)
        say_timetable(timetable)
        say_facts(facts)
    if plot is not None:
        from celadon.studies.plots.schedule_plot import plot_schedule

        save_figure(plot_schedule(timetable)[0], plot)


def _feasibility(timetable: Timetable) -> list[tuple[str, str]]:
    if not problem_of(timetable.instance).is_constrained:
        return []
    broken = [("violation", words) for words in timetable.violations]
    return [("feasible", "no" if broken else "yes"), *broken]


def _row(slot: Slot) -> dict[str, object]:
    """Without the optional fields that the instance has no use for."""
    used = [
        each.name for each in fields(slot) if each.default is MISSING or vars(slot)[each.name] is not None
    ]
    return {key: stored_log(vars(slot)[key]) if key.startswith("log_") else vars(slot)[key] for key in used}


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
