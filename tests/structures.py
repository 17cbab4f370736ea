"""What `classify` says of the optima, against `dp` without Lemma 1."""

import numpy as np

from celadon import Instance, classify, lgr, solve
from celadon.verify.claims.checks import check_rule, check_schedules
from celadon.verify.claims.samplers import in_gl
from celadon.verify.paper import beyond
from celadon.verify.paper.shapes import is_v_shaped, rates_in
from celadon.verify.paper.statements import CLAIMS

SAMPLERS = [in_gl, *(CLAIMS[f"theorem-{letter}"].sampler for letter in "abcfr")]


def instance_near_a_boundary(seed):
    """One in four has ties or rates of 0."""
    rng = np.random.default_rng(seed)
    instance = SAMPLERS[seed % len(SAMPLERS)](rng)
    rates = instance.rates.copy()
    if rng.random() < 0.25:
        rates[rng.integers(len(rates), size=2)] = rng.choice([0, rates.min(), rates[0]])
    return Instance(rates, learning_index=instance.learning_index, p0=rng.choice([1, 0.02, 30]))


def falsehood(seed):
    """None if all that is said is true."""
    instance = instance_near_a_boundary(seed)
    said = classify(instance).structure
    checks = {
        "lgr": said.lgr_optimal in (None, check_rule(instance, lgr).holds),
        "lgr is decided": said.lgr_optimal is not None or len(set(instance.rates)) < len(instance),
        "v": not said.v_shaped
        or check_schedules(instance, lambda order: is_v_shaped(rates_in(instance, order)), "every").holds,
        "ascent": not said.ascends_from or beyond.ascends_from(instance, said.ascends_from).holds,
    }
    optimum = solve(instance, "dp", largest_first=False).log_makespan
    for method in ("auto", "lgr", "agl3", "structure"):
        result = solve(instance, method)
        checks[method] = result.log_lower_bound <= optimum + 1e-13 * (10 + abs(optimum))
        checks[f"{method} proves"] = result.status == "optimal" or method in ("lgr", "agl3")
    failed = [name for name, is_true in checks.items() if not is_true]
    return f"{failed} on {instance.to_json()}" if failed else None
