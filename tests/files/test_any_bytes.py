"""Whatever the bytes, the reader gives an instance or our own error, and does so quickly."""

import resource
import warnings
import zipfile

import numpy as np
import pytest

from celadon import InputError
from celadon.files.read_options import ReadOptions
from celadon.files.reader import load_bytes
from celadon.model.limits import MAX_FILE_BYTES, MAX_JOBS

from support import run_celadon

SEEDS = [
    b"job,rate,p\nvase,0.42,1\nbowl,0.15,2\nTotal,0.57,3\n",
    b'sep=;\n# note\n"job";"rate (%)"\n;1/h\n"a";"4,2"\nb;1.234,5\nmax;3\n',
    b"0.4 0.1 0.9\n",
    b'{"learning_rate": "80%", "rates": [0.4, 1e-3], "jobs": ["a", 2], "basic_times": [1, 2], "seed": 1}',
    "rate\tid\n0,4\t\u00e9\n".encode("utf-16"),
]
PIECES = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\t",
    b" ",
    b"#",
    b"0",
    b"9e99",
    b"-",
    b"%",
    b"[",
    b"{",
    b"\xff",
    b"\0",
    b"rate",
]


def outcome(data):
    with warnings.catch_warnings(action="ignore"):
        try:
            instance = load_bytes(data, "input", ReadOptions(learning_rate=0.8))[0]
        except InputError:
            return "refused"
    assert np.isfinite(instance.rates).all()
    assert instance.rates.min() >= 0
    return "read"


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_mutated_files(seed):
    rng, outcomes = np.random.default_rng(seed), set()
    for _ in range(600):
        data = bytearray(SEEDS[seed])
        for _ in range(rng.integers(1, 5)):
            at = int(rng.integers(len(data) + 1))
            data[at : at + rng.integers(3)] = (
                PIECES[rng.integers(len(PIECES))] if rng.random() < 0.8 else rng.bytes(1)
            )
        outcomes.add(outcome(bytes(data)))
    assert outcomes == {"read", "refused"}


def too_many_bytes(path):
    with path.open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)


def zip_bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/workbook.xml", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(2**20))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (too_many_bytes, "256 MiB"),
        (zip_bomb, "256 MiB"),
        (lambda path: path.write_text("1\n" * (MAX_JOBS + 1000)), "5,000,000"),
        (lambda path: path.write_text("1," * (MAX_JOBS + 1000)), "5,000,000"),
        (lambda path: path.write_text('{"rates": [' + "1," * (MAX_JOBS + 5) + "1]}"), "5,000,000"),
        (lambda path: path.write_text("[" * 10**6), "nested"),
        (lambda path: path.write_text("rate\n1e999999999\n"), "1e308"),
        (lambda path: path.write_text("rate\n1e-999999999\n"), "1e-323"),
        (lambda path: path.write_text("rate\n" + "7" * 10**5), "200 digits"),
    ],
    ids=range(9),
)
@pytest.mark.slow
def test_past_a_limit_the_refusal_needs_little_memory_and_time(tmp_path, make, message, monkeypatch):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each of its threads reserves address space
    make(tmp_path / "input")
    done = run_celadon("classify", tmp_path / "input", "-a", "-0.3", preexec_fn=cap)
    assert done.returncode == 2
    assert message in done.stderr
