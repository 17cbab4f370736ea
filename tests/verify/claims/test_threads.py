"""Arb's precision, the oracle and the warning filters, when threads share them."""

import multiprocessing
import os
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import ctx

from celadon import CeladonWarning, Claim, Instance, classify, schedule_claim, verify_claim
from celadon.model.numbers.balls import precision
from celadon.verify.claims import oracle

SMALL = Instance([3, 2, 1], learning_index=-0.3)
PATIENCE = 20  # seconds; only a failure waits this long


def test_a_thread_keeps_its_precision():
    before, has_entered, may_leave = ctx.prec, threading.Event(), threading.Event()

    def intrude():
        with precision(64):
            has_entered.set()
            may_leave.wait(PATIENCE)

    with ThreadPoolExecutor(1) as pool:
        with precision(2048):
            pool.submit(intrude)
            has_entered.wait(0.1)
            seen = ctx.prec
        may_leave.set()
    assert (seen, ctx.prec) == (2048, before)


def test_a_suspended_oracle_holds_no_precision():
    before, contests = ctx.prec, oracle.oracle_for(SMALL).optima()
    next(contests)
    assert ctx.prec == before


def test_a_property_may_wait_for_another_thread():
    with ThreadPoolExecutor(1) as pool:
        claim = schedule_claim(lambda instance, _: "GL1" in pool.submit(classify, instance).result(PATIENCE))
        assert verify_claim(claim, instance=SMALL).verdict == "held"


def test_threads_do_not_share_an_oracle():
    mine = oracle.oracle_for(SMALL)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(oracle.oracle_for, Instance([5, 4], learning_index=-1)).result()
    assert oracle.oracle_for(SMALL) is mine


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_threads():
    has_entered, may_leave = threading.Event(), threading.Event()

    def hold():
        with precision(512):
            has_entered.set()
            may_leave.wait(PATIENCE)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(hold)
        has_entered.wait(PATIENCE)
        child = multiprocessing.get_context("fork").Process(target=classify, args=(SMALL,), daemon=True)
        child.start()
        may_leave.set()
    child.join(PATIENCE)
    assert child.exitcode == 0


def test_overlapping_searches_leave_warnings_on():
    first_began, second_began = threading.Event(), threading.Event()

    def first_check(_):
        first_began.set()
        return second_began.wait(PATIENCE)

    def second_check(_):
        second_began.set()
        first.result(PATIENCE)
        return Instance([1], learning_index=0.5).learning_index > 0  # still in silence

    with warnings.catch_warnings(), ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("error", CeladonWarning)
        first = pool.submit(verify_claim, Claim("First.", first_check), instance=SMALL)
        first_began.wait(PATIENCE)
        assert verify_claim(Claim("Second.", second_check), instance=SMALL).verdict == "held"
        with pytest.raises(CeladonWarning, match="ageing"):
            Instance([1], learning_index=0.5)
