import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from celadon import SolverError, prove
from celadon.runtime import children
from celadon.verify.proofs import deciding
from celadon.verify.proofs.query import Query


def query_of(*truths):
    query = Query()
    query.variable("i", "p")
    query.assume(*truths)
    return query


def huge_power():
    query, power = query_of(), "i.p"
    for _ in range(9):
        power = query.defined(f"(*{f' {power}' * 8})")
    query.assume(f"(> {power} 2.0)")
    return query


def z3_processes():
    return [each for each in psutil.Process().children() if "import serve" in "".join(each.cmdline())]


@pytest.fixture(autouse=True)
def no_idle_process():
    children._stop_idle()
    yield
    children._stop_idle()


def test_work_that_is_given_up_on_ends():
    threads = threading.active_count()
    for _ in range(3):
        decision = deciding.decide(huge_power(), 0.1)
        assert (decision.answer, decision.seconds < 3) == ("unknown", True)
        assert len(z3_processes()) <= 1
        assert threading.active_count() <= threads + 1
    assert deciding.decide(query_of("(< (* i.p i.p) 0.0)"), 10).answer == "unsat"


def test_memory_is_limited(monkeypatch):
    monkeypatch.setattr(deciding, "_MOST_MEGABYTES", 100)
    decision = deciding.decide(huge_power(), 20)
    assert (decision.answer, decision.seconds < 20, z3_processes()) == ("unknown", True, [])


def test_one_process_serves_many_queries_and_is_replaced_if_it_dies():
    query = query_of("(= (* 2.0 i.p) 3.0)")
    assert [deciding.decide(query, 10).model for _ in range(3)] == [{"i.p": 1.5}] * 3
    [process] = z3_processes()
    process.kill()
    while process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1:
        time.sleep(0.01)
    assert deciding.decide(query, 10).model == {"i.p": 1.5}


def test_a_failure_of_z3_is_no_time_out():
    with pytest.raises(SolverError, match="z3 failed"):
        deciding.decide(query_of("(> undeclared 0.0)"), 10)


def solution(value):
    return deciding.decide(query_of(f"(= i.p {value}.0)"), 10).model["i.p"]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_and_forked_children_get_their_own_answers():
    assert prove("p", law="p").verdict == "proved"
    with ThreadPoolExecutor(2) as threads, multiprocessing.get_context("fork").Pool(2) as forks:
        assert list(threads.map(solution, range(8))) == forks.map(solution, range(8)) == [*range(8)]
