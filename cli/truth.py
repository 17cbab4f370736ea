"""celadon truth"""

from dataclasses import asdict
from typing import Annotated

from typer import Exit, Option

from celadon.cli.options import AsJson, Input, TimeLimit, number, output_option, takes_set, text_option
from celadon.cli.output import caveat, counted, say, say_json, tell
from celadon.cli.progress import Meter
from celadon.studies.truth import sweep


@takes_set("SET", "JSON Lines, or a stream or blocks of numbers; - for standard input.")
def truth(
    source: Input,
    *,
    output: Annotated[str, output_option("The truth file, to start or to carry on.")],
    method: Annotated[str, Option(metavar="NAME", help="auto, or an exact method.")] = "auto",
    time_limit: TimeLimit = None,
    workers: Annotated[int | None, text_option("N", "Processes. Default: one for each core.")] = None,
    memory_limit: Annotated[
        str | None, text_option("GIB", "For all workers together. Default: what is free.")
    ] = None,
    certificate: Annotated[bool, Option("--certificate", help="Add what `celadon check` needs.")] = False,
    retry: Annotated[
        bool, Option("--retry", help="Solve unproved rows again, even with no longer a limit.")
    ] = False,
    scheduler: Annotated[str | None, text_option("ADDRESS", "Solve on this Dask cluster instead.")] = None,
    as_json: AsJson = False,
) -> None:

    try:
        with Meter() as meter:
            done = sweep.truth(
                source.as_set(),
                output,
                method=method,
                time_limit=number(time_limit, "--time-limit"),
                workers=workers,
                memory_limit=number(memory_limit, "--memory-limit"),
                certificate=certificate,
                retry=retry,
                scheduler=scheduler,
                progress=lambda count, due: meter.show_count(count, due, "instances"),
                report=lambda problem: tell(f"Failed: {problem}"),
            )
    except KeyboardInterrupt:
        tell(f"Interrupted. Every finished result is in {output}, and the same command carries on.")
        raise
    if as_json:
        say_json({"output": output} | asdict(done))
    else:
        failed = len(done.failures) + len(done.unreadable)
        infeasible = f"{done.infeasible:,} infeasible, " if done.infeasible else ""
        tally = f"{done.optimal:,} optimal, {infeasible}{done.unproved:,} unproved, {failed:,} failed"
        say(f"{counted(done.instances, 'instance')}: {tally}{caveat()}.")
        say(f"This run solved {done.solved:,} in {done.seconds:.3g} s. The results are in {output}.")
        if done.repeats:
            say(f"{done.repeats:,} more entries of the set repeat an earlier one.")
        if done.unproved:
            say("Unproved rows keep their bounds. Run again with a longer --time-limit to retry them.")
    if done.unreadable or done.failures:
        raise Exit(2 if done.unreadable else 1)
