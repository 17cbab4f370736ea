"""z3's side of `deciding.py`. It runs in a worker process, and imports little so that it starts quickly."""

import os
from collections.abc import Callable

import z3

_MOST_SECONDS = 1e6  # z3 counts milliseconds in 32 bits


def answerer(most_megabytes: int) -> Callable[[tuple[str, float]], object]:
    """Return the function from a query and its seconds to z3's answer, with its solution or its error."""
    z3.set_param(memory_max_size=most_megabytes)
    return _answer


def _answer(request: tuple[str, float]) -> tuple[str, dict[str, float] | str]:
    try:
        return _checked(*request)
    except z3.Z3Exception as error:
        _leave_if_out_of_memory(str(error))
        return "error", str(error)


def _leave_if_out_of_memory(reason: str) -> None:
    """z3 cannot be relied on after that (Z3Prover/z3#10250)."""
    if "memory" in reason or "memout" in reason:
        os._exit(0)


def _checked(text: str, seconds: float) -> tuple[str, dict[str, float]]:
    solver = z3.SolverFor("QF_NRA", ctx=z3.Context())
    solver.set(timeout=max(round(1000 * min(seconds, _MOST_SECONDS)), 1), ctrl_c=False)
    solver.from_string(text)
    answer = solver.check()
    if answer == z3.unknown:
        _leave_if_out_of_memory(solver.reason_unknown())
    if answer != z3.sat:
        return str(answer), {}
    model, values = solver.model(), {}
    for symbol in model.decls():
        value = model[symbol].approx(20) if z3.is_algebraic_value(model[symbol]) else model[symbol]
        if z3.is_rational_value(value) and abs(value.as_fraction()) < 1e100:
            values[symbol.name()] = float(value.as_fraction())
    return "sat", values
