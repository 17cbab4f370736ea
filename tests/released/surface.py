"""What a release promises, as data.

Run with a release installed, ``python surface.py FOLDER`` records that release. A recorded folder is
never made again: it stands for users' programs and for what they have stored.
"""

import dataclasses
import hashlib
import inspect
import io
import json
import pickle
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import typer

import celadon
from celadon.cli import main

SIX = "--rates 10,8,5,3,0.1,0.01 -a -0.3"
DATED = "--basic-times 12,8,15,9 --weights 4,5,3,5 --due-dates 16,26,25,27 --release-dates 0,3,0,9 -a -0.2"
REFUTED = "prove --law p*r**a --where a<=0 --objective sumwC --sort-by p"  # its exit status is 1
# In this order, as some read what others wrote. Each also gets --json.
COMMANDS = [
    f"solve {SIX} --certificate --all --cross-check",
    f"solve {SIX} --method lgr",
    f"evaluate {SIX}",
    "classify --rates 30,0.01,5,6,20 -a -0.7",
    "verify --list",
    "verify theorem-5 v-shape-above-half --samples 300",
    "verify theorem-4 --rates 200,0.001,135,137,138 -a -0.03",
    f"export {SIX} -o model.lp",
    "generate --jobs 4,5 --learning-rate 80 -o set.jsonl",
    "truth set.jsonl -o truth.jsonl --certificate",
    "check truth.jsonl",
    "check result.json",
    "compare truth.jsonl",
    "export truth.jsonl -o truth.csv",
    f"solve {DATED} --objective sumwT --certificate --all --cross-check",
    f"evaluate {DATED} --objective Lmax",
    "prove --law p*r**a --where a<=0 --sort-by p",
    REFUTED,
    "compare truth.jsonl --heuristic lgr --heuristic local-search --layout paper",
]
SETS = [
    "--family unit,small,scaled,wide --jobs 1,7,50 --learning-rate 90,60 --count 3 --seed 11",
    "--family uniform,log-uniform --range 0.5 7 --jobs 9 -a -0.25 --decimals 3 --p0 2.5 --count 2",
    "--family pi --jobs 3,12",
    "--family field --jobs 6 --objective Cmax,Lmax,sumwT,sumwU --seed 4",
]


def printed(command):
    with redirect_stdout(io.StringIO()) as out:
        assert main.run(command.split()) == (command == REFUTED + " --json"), command
    return out.getvalue()


def parameters(function):
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "default": None if each.default is each.empty else repr(each.default),
        }
        for each in inspect.signature(function).parameters.values()
    ]


def public_names():
    names = {}
    for name in celadon.__all__:
        thing = getattr(celadon, name)
        if not inspect.isclass(thing):
            names[name] = parameters(thing)
            continue
        for base in thing.__mro__[1:-1]:
            names[f"{name} is a {base.__name__}"] = []
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        names |= {f"{name}.{field.name}": [] for field in fields if not field.name.startswith("_")}
        for member in dir(thing):
            if not member.startswith("_") and not hasattr(BaseException, member):
                value = getattr(thing, member)
                names[f"{name}.{member}"] = (
                    parameters(value) if inspect.isfunction(value) or inspect.ismethod(value) else []
                )
    return names


def constructors():
    classes = (getattr(celadon, name) for name in celadon.__all__)
    return {
        each.__name__: parameters(each)
        for each in classes
        if inspect.isclass(each) and not inspect.isabstract(each) and not issubclass(each, BaseException)
    }


def flags():
    commands = typer.main.get_command(main.build_app()).commands
    return sorted(
        f"{name} {flag}, {'a switch' if option.is_flag else f'{option.nargs} value'}"
        for name, command in commands.items()
        for option in command.params
        for flag in option.opts
        if flag.startswith("-")
    )


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from key_paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(inner, path)


def json_keys():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("result.json").write_text(printed(f"solve {SIX} --certificate --json"))
        return {
            command: sorted(set(key_paths(json.loads(printed(f"{command} --json"))))) for command in COMMANDS
        }


def set_digests():
    return {options: hashlib.sha256(printed(f"generate {options}").encode()).hexdigest() for options in SETS}


def record(folder):
    promised = {"names": public_names(), "flags": flags(), "json": json_keys(), "sets": set_digests()}
    lines = (
        f"{json.dumps(part)}: {json.dumps(content, indent=0 if part != 'names' else None)}"
        for part, content in promised.items()
    )
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines).replace('], "', '],\n"') + "\n}\n")
    instances = [
        celadon.Instance([0.42, "0.1500000000000000000000001", 0.9], learning_rate="80%", jobs=["ü", "b", 7]),
        celadon.Instance([1e90] * 5, learning_index=-0.1, p0=0.003, name="huge", family="own", seed=3),
        celadon.Instance([0.1, 0, 0.5, 0.02], basic_times=[12, 7, 20, 9], learning_rate=0.9),
        *celadon.generate("wide", [12, 40], learning_rate=0.9, seed=1),
    ]
    celadon.truth(instances[:4], folder / "truth.jsonl", certificate=True, workers=1)
    celadon.truth(instances[4:], folder / "truth.jsonl", time_limit=1e-9, workers=1)
    (folder / ".truth.jsonl.lock").unlink(missing_ok=True)
    results = list(celadon.read_results(folder / "truth.jsonl"))
    (folder / "objects.pickle").write_bytes(pickle.dumps((instances, results)))
    checks = [celadon.check_result(result).to_dict() for result in results]
    (folder / "checks.jsonl").write_text("".join(json.dumps(check) + "\n" for check in checks))
    record_constructors(folder)
    record_other_problems(folder)
    (folder / "answers.pickle").write_bytes(pickle.dumps(answers()))


def record_constructors(folder):
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in constructors().items())
    (folder / "constructors.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_other_problems(folder):
    """Every objective, with release dates, with typed laws, and by rules that leave a gap."""
    objectives = ["Cmax", "sumC", "sumwC", "Lmax", "sumT", "sumwT", "sumU", "sumwU"]
    drawn = celadon.generate("field-small", [22], learning_rate=0.8, objective=objectives, seed=5)
    results = [celadon.solve(each, certificate=True, workers=1) for each in drawn]
    jobs = {"basic_times": [12, 8, 15, 9], "weights": [4, 5, 3, 5], "due_dates": [16, 26, 25, 27]}
    for objective in objectives:
        waiting = celadon.Instance(
            [0.1, 0, 0.4, 2],
            **jobs,
            release_dates=[0, 3, 0, 30],
            start=1,
            learning_index=-0.2,
            objective=objective,
        )
        typed = celadon.Instance(
            **jobs, law="p + (b if t > 14 else 0)", parameters={"b": [3, 1, 4, 1]}, objective=objective
        )
        results += [celadon.solve(waiting, "shortest-first"), celadon.solve(typed, certificate=True)]
    (folder / "problems.jsonl").write_text("".join(f"{each.to_json()}\n" for each in results))
    checks = [celadon.check_result(result).to_dict() for result in results]
    (folder / "problem-checks.jsonl").write_text("".join(json.dumps(check) + "\n" for check in checks))
    (folder / "problems.pickle").write_bytes(pickle.dumps(results[8:]))


def answers():
    """What the public functions return, by class."""
    instance = celadon.Instance([10, 8, 5, 3, 0.1, 0.01], learning_index=-0.3)
    result = celadon.solve(instance, certificate=True)
    objects = [
        result.timetable,
        result.timetable[1],
        celadon.check_result(result),
        celadon.cross_check(instance),
        celadon.classify(instance)["GL1"],
        celadon.compare([result], ["lgr", "agl1"], workers=1),
        celadon.prove("p", law="p * r**a", where="a <= 0"),
        celadon.verify_claim("theorem-4", samples=300),
        celadon.Progress(1.0, "dp", 0.5, 2.0, 1.0),
    ]
    return {type(each).__name__: each for each in objects}


if __name__ == "__main__":
    record(Path(sys.argv[1]))
