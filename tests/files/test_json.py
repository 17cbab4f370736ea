import codecs
import os
import stat

import pytest

from celadon import InputError, Instance, read_instance, read_instances, read_results, solve
from celadon.files.output import write_lines
from celadon.files.read_options import ReadOptions, split_list
from celadon.files.reader import load_listed

from support import ROOT, random_instance

KILN = '{"name": "kiln", "learning_rate": 0.8, "rates": [0.42, 0.15]}'


@pytest.fixture
def saved(tmp_path):
    def save(content, name="kiln.json"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + KILN.encode(),
        KILN.encode("utf-16"),
        KILN.replace(", ", ",\r\n  "),
        KILN.replace("0.42", '"0,42"').replace("0.8", '"80%"'),
        f"[{KILN}]",
    ],
)
def test_forms_of_json(saved, content):
    expected = Instance([0.42, 0.15], learning_rate=0.8, name="kiln")
    assert read_instance(saved(content)) == expected
    assert list(read_instances(saved(content))) == [expected]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (KILN.replace('"name"', '"rates": [1], "name"'), '"rates" appears more than once'),
        (KILN.replace("0.42", "NaN"), "NaN"),
        (KILN.replace("0.42", "null"), "job 1"),
        (KILN.replace("0.42", "1e999999999"), "1e999999999"),
        (KILN.replace("0.42", "0." + "1" * 300), "200 digits"),
        (KILN.replace("rates", "rate"), 'Did you mean "rates"'),
        (KILN[:-1], "line 1, column"),
        ('{"rates": ' + "[" * 100_000, "nested more than 20"),
        (f"{KILN}\n{KILN}\n", "several instances"),
    ],
    ids=range(9),
)
def test_bad_json(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_instance(saved(content))


@pytest.mark.parametrize("bad", [KILN.replace("0.42", "-1"), KILN[:20], "7"])
def test_bad_record_gives_its_line(saved, bad):
    with pytest.raises(InputError, match=r"set\.jsonl, line 4"):
        list(read_instances(saved(f"{KILN}\n\n{KILN}\n{bad}\n{KILN}\n", "set.jsonl")))


def test_pick_by_name_or_line(saved):
    path = saved(f"{KILN}\n{KILN.replace('kiln', 'oven').replace('0.42', '3')}\n", "set.jsonl")
    assert read_instance(path, pick="oven").rates[0] == read_instance(path, pick="line 2").rates[0] == 3


def test_options_may_repeat_the_file_but_not_contradict_it(saved):
    assert read_instance(saved(KILN), learning_rate="80%", p0=2).p0 == 2
    with pytest.raises(InputError, match=r"--learning-index is -0\.32, but the file gives"):
        read_instance(saved(KILN), learning_index=-0.32)


@pytest.mark.parametrize(
    "text", ["0.4,0.1,2", "0.4, 0.1, 2", "0.4 0.1 2", "0,4;0,1;2", "0,4 0,1 2", "[40%,1e-1,2]"]
)
def test_listed_rates(text):
    assert load_listed(ReadOptions(learning_index="\u22120,32", lists={"rates": split_list(text, "rates")}))[
        0
    ] == Instance([0.4, 0.1, 2], learning_index=-0.32)


@pytest.mark.parametrize("seed", range(30))
def test_what_we_write_reads_back_equal(saved, seed):
    names = ['a"b', "new\nline", "\ud800", "=1", " pad ", "名"]
    instance = Instance(**random_instance(seed, 6).to_dict() | {"jobs": names, "name": "\u2028\x1a"})
    result = solve(instance)
    assert read_instance(saved(instance.to_json())) == instance
    assert read_instance(saved(result.to_json())) == instance
    assert list(read_results(saved(result.to_json()))) == [result]


def test_output_is_replaced_whole_or_not_at_all(saved):
    def failing():
        yield "half"
        raise OSError(28, "No space left on device")

    path = saved("old")
    path.chmod(0o600)
    with pytest.raises(InputError, match="No space left"):
        write_lines(path, failing())
    assert (path.read_text(), os.listdir(path.parent)) == ("old", [path.name])
    write_lines(path, ["new"])
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new\n", 0o600)


def test_files_of_format_1_still_open():
    """Never regenerate this file: it stands for what users have stored."""
    from celadon import check_result

    results = list(read_results(ROOT / "tests/files/format-1.jsonl"))
    assert [result.status for result in results] == ["optimal", "feasible", "optimal"]
    assert all(check_result(result).valid for result in results)
