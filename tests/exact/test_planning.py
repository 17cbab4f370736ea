import pytest

from celadon import Instance, Result, solve
from celadon.exact.planning import plan_for
from celadon.model.answer.certificate import Branch
from celadon.runtime.run import Run

from support import NOT_V_SHAPED


def jobs(size, **numbers):
    rates = [0.01 * (1 + job % 7) for job in range(size)]
    return Instance(**{"rates": rates, "basic_times": range(1, size + 1), "learning_index": -0.2} | numbers)


def typed(size, law):
    return jobs(size, rates=None, law=law)


@pytest.mark.parametrize(
    ("instance", "method", "fallback"),
    [
        (jobs(40, learning_index=0), "ratio", None),
        (jobs(26), "dp", None),
        (jobs(27), "bounded", "dp"),
        (jobs(60), "bounded", None),
        (jobs(18, objective="sumC"), "dp", None),
        (jobs(19, objective="sumC"), "bounded", None),
        (Instance([job / 300 for job in range(1, 301)], learning_rate=0.6), "structure", None),
        (typed(24, "p * (1 + done)**a"), "dp", None),
        (typed(25, "p * (1 + done)**a"), "local-search", None),
        (typed(22, "p * r**a + (9 if t < 20 else 0)"), "dp", None),
        (typed(23, "p * r**a + (9 if t < 20 else 0)"), "local-search", None),
    ],
)
def test_the_plan(instance, method, fallback):
    plan = plan_for(Run(instance), "auto")
    assert (plan.method.name, plan.fallback and plan.fallback.method.name) == (method, fallback)


def test_limits_change_the_plan():
    assert plan_for(Run(jobs(26), memory_limit=2**20), "auto").method.name == "bounded"
    assert plan_for(Run(jobs(27), time_limit=0.01), "auto").fallback is None
    assert plan_for(Run(jobs(27), hints=Branch()), "auto").fallback is None


def test_a_result_says_why_and_keeps_it(cli):
    stored = Result.from_dict(solve(NOT_V_SHAPED).to_dict())
    assert "so few jobs" in stored.chosen_because
    assert "chosen_because" not in solve(NOT_V_SHAPED, "dp").to_dict()
    assert "as a theorem shows" in cli("solve", "--rates", "3,2,1", "-a", -2).out
