"""celadon export"""

from typing import Annotated

from celadon.cli.options import AsJson, Input, output_option, takes_instance
from celadon.cli.output import say, say_instance, say_json
from celadon.files.output import checked_destination
from celadon.model.errors import InputError
from celadon.studies.truth import truth_export


@takes_instance()
def export(
    source: Input,
    output: Annotated[str, output_option("Ends in .lp or .mps for a model; .csv or .solu for truth.")],
    as_json: AsJson = False,
) -> None:
    suffix = checked_destination(output, (".lp", ".mps", *truth_export.SUFFIXES), source.file)
    if suffix in truth_export.SUFFIXES:
        if source.file is None or source != Input(source.file):
            raise InputError(
                f"{output} is made from a truth file. Give that file, and no option about instances."
            )
        truth_export.export_truth(source.file, output)
        if as_json:
            say_json({"output": output})
        else:
            say(f"Wrote {output}.")
        return
    instance, origin = source.read()
    from celadon.exact.backends.pyomo_models import export_model

    export_model(instance, output)
    if as_json:
        say_json({"output": output, "jobs": list(instance.jobs)})
    else:
        say_instance(instance, origin)
        say(
            f"Wrote {output}. x(r_j) is 1 if position r, from 1, holds job j, from 0. "
            f"The objective is {instance.objective}.",
            "Set your solver's relative gap to 0: at its default it may call a runner-up optimal.",
        )
