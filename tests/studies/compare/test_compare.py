import csv
import statistics
import subprocess
from dataclasses import replace

import pytest

from celadon import (
    CeladonWarning,
    CheckError,
    Instance,
    compare,
    generate,
    lgr,
    plot_excess,
    plot_profile,
    plot_rule_map,
    solve,
)
from celadon.files.table_styles import Table, csv_lines, latex_lines, markdown_lines, text_lines

from support import decimal_makespans, needs

TRUTH = [
    solve(instance) for instance in generate(["unit", "wide"], [5, 8], learning_rate=[0.9, 0.6], count=3)
]


def test_figures_equal_a_count_by_hand():
    excess = {}
    for result in TRUTH:
        rule, best = decimal_makespans(result.instance, [lgr(result.instance), result.order])
        excess[result.instance] = float(rule / best - 1)
    [row] = compare(TRUTH, ["lgr"]).to_dict()["heuristics"]
    values = list(excess.values())
    assert [row["mean_excess"], row["median_excess"], row["max_excess"]] == pytest.approx(
        [statistics.mean(values), statistics.median(values), max(values)]
    )
    assert row["share_optimal"] == values.count(0) / 24
    assert row["worst_instance"] == max(excess, key=excess.get).name
    wide = row["groups"]["family"][1]
    assert (wide["value"], wide["mean_excess"]) == ("wide", pytest.approx(statistics.mean(values[12:])))


def test_failures_are_counted_with_their_cause():
    def sometimes(instance):
        return lgr(instance) if len(instance) == 5 else 1 / 0

    heuristics = {
        "sometimes": sometimes,
        "short": lambda _: [0],
        "exits": lambda _: exit(3),
        "lazy": lambda x: iter(lgr(x)),
    }
    rows = compare(TRUTH, heuristics).to_dict()["heuristics"]
    assert [row["failed"] for row in rows] == [12, 24, 24, 0]
    assert "ZeroDivisionError" in rows[0]["failures"][0]["cause"]
    assert "leaves out" in rows[1]["failures"][0]["cause"]
    assert (rows[1]["mean_excess"], rows[1]["share_optimal"]) == (None, 0)


def test_unproved_rows_stand_apart():
    open_row = solve(TRUTH[-1].instance, "lgr")
    found = compare([*TRUTH[:3], open_row], ["lgr"])
    [row] = found.to_dict()["heuristics"]
    assert (row["instances"], row["unproved"]["instances"]) == (3, 1)
    assert row["unproved"]["max_excess"] == pytest.approx(open_row.makespan / open_row.lower_bound - 1)
    assert "against the lower bound" in found.table()
    assert [line["against"] for line in csv.DictReader(found.table("csv").splitlines())] == [
        "optimum",
        "lower bound",
    ]


def test_beating_a_recorded_optimum_is_an_error(cli, tmp_path):
    rule = solve(TRUTH[-1].instance, "lgr")
    false = replace(rule, log_lower_bound=rule.log_makespan)
    with pytest.raises(CheckError, match="TRUTH IS WRONG"):
        compare([false], ["local-search"])
    (tmp_path / "truth.jsonl").write_text(false.to_json())
    assert cli("compare", "truth.jsonl").status == 1


def test_set_is_solved_first_and_its_worst_can_be_picked(cli, tmp_path):
    instances = [Instance([1, 2], learning_index=-1), Instance([1, 5, 9, 7], learning_index=-2)]
    (tmp_path / "set.jsonl").write_text("".join(instance.to_json() + "\n" for instance in instances))
    (tmp_path / "mine.py").write_text("def rule(instance):\n    print('hello')\n    return instance.jobs\n")
    rows = cli("compare", "set.jsonl", "--heuristic", "lgr", "--heuristic", "mine.py:rule", "--json").json[
        "heuristics"
    ]
    assert [row["name"] for row in rows] == ["lgr", "mine.py:rule"]
    assert cli("solve", "set.jsonl", "--pick", rows[0]["worst_instance"], "--json").json["instance"][
        "rates"
    ] == [1, 5, 9, 7]


def test_names_stay_text_in_tables():
    table = Table(["name", "excess"], [["=a_b|$[x]\\ & 5%\x1b", "-1"]])
    assert (
        list(latex_lines(table))[4]
        == r"=a\_b\textbar{}\${[}x{]}\textbackslash{} \& 5\%\textbackslash{}x1b & -1 \\"
    )
    assert list(markdown_lines(table))[2] == r"| =a\_b\|\$\[x\]\\ \& 5%\\x1b | -1 |"
    assert list(csv_lines(table))[1].startswith("'=a")
    assert list(csv_lines(table))[1].endswith(",-1")
    assert "\x1b" not in "".join(text_lines(table))


@pytest.mark.parametrize(
    "draw", [plot_excess, plot_profile, lambda _: plot_rule_map({r"_$\bad{$": lgr, "b": "agl1"}, jobs=3)]
)
def test_names_stay_text_in_figures(draw, tmp_path):
    ax = draw(compare(TRUTH, {r"_$\bad{$": lgr, "fails": lambda _: None}))
    ax.figure.savefig(tmp_path / "figure.png")
    assert ax.get_legend().get_texts()[0].get_text().startswith(r"_\$\bad{\$")
    assert ax.get_xlabel()
    assert ax.get_ylabel()


@needs("pdflatex")
def test_latex_table_compiles_whatever_the_names(tmp_path):
    characters = [*range(32, 0x500), *range(0x1E00, 0x2300), 0x58FA, 0x1F600]
    rows = [["".join(map(chr, characters[at : at + 40])), "1"] for at in range(0, len(characters), 40)]
    table = compare(TRUTH, {"α ≤ β₁": lgr}).table("latex")
    every_character = "\n".join(latex_lines(Table(["name", "excess"], rows)))
    body = f"{table}\n\n{every_character}"
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert all(name in table for name in (r"\alpha", r"\leq", r"\beta"))


def test_an_instance_counts_once_by_its_best_row():
    open_row = solve(TRUTH[-1].instance, "lgr")
    with pytest.warns(CeladonWarning, match="3 of the rows"):
        found = compare([open_row, *TRUTH, TRUTH[0], open_row], ["lgr"])
    assert (len(found.instances), found.proved.all()) == (len(TRUTH), True)
