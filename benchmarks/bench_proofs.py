"""`prove`: the time for each known rule, as a whole command, and its soundness on random claims."""

import sys
from collections import Counter
from functools import partial
from pathlib import Path

from protocol import CELADON, command, seconds, target

sys.path.append(str(Path(__file__).parent.parent / "tests"))


def known() -> None:
    from conjectures import known_rules

    times = []
    for rule in known_rules().values():
        options = [
            f"--{name.replace('_', '-')}={each}"
            for name, value in rule.items()
            for each in ([value] if isinstance(value, str) else value)
        ]
        times.append(seconds(partial(command, CELADON, "prove", *options)))
    target(f"seconds for the slowest of {len(times)}", max(times), "<=", 2)


def soundness() -> None:
    from conjectures import trial

    outcomes = Counter(map(trial, range(1000, 1500)))
    print(*(f"- {count}: {outcome}" for outcome, count in outcomes.items()), sep="\n")
    false = outcomes.total() - sum(outcomes[each] for each in ("proved", "not proved", "refused"))
    target("of 500, proofs that the search refutes", false, "<=", 0)
