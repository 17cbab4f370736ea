"""What a run of the verifier found for one claim."""

import shlex
from dataclasses import dataclass, field
from typing import Any

from celadon.model.display import facts_html
from celadon.model.numbers.numerals import decimal_of
from celadon.model.problem.instance import Instance
from celadon.verify.claims.claim import Claim, Verdict
from celadon.verify.claims.variables import Span, variable_named

_SCHEDULE_KEYS = {"sequence", "makespan", "value"}


@dataclass(frozen=True, repr=False)
class Report:
    """The verdict on a claim. "held" means that no counterexample was found: it is evidence, not a proof.

    Attributes
    ----------
    checked, undecided, rejected
        How many instances were decided, could not be decided, and failed the precondition or had no feasible
        schedule.
    sizes
        The numbers of jobs among the decided instances.
    tightest_margin
        The least room that was left: 0 at a tie, and negative in a violation.
    worst_ratio, worst_instance
        For a claim about a ratio: the largest ratio found with the bound on its instance, and that instance.
    excess
        By what share the claim is off on the counterexample.
    evidence
        The schedules behind the counterexample or the one given instance, with intervals for makespans.
    dependents
        If it is refuted: the built-in claims whose proofs rest on it.
    varied
        The kinds of number that the decided instances varied: "rates", "learning_index", and
        "basic_times" if those differed between jobs, or "p0" if only a common basic time changed.
        "held" says nothing about a kind that is missing here. Empty for one given instance.
    spans
        For each kind of number: its `least` and `most` value among the decided instances, and in how many
        of them it was `unequal` between the jobs.
    shell_name
        What `celadon verify` calls the claim: a built-in id, or "file.py:name". None if it cannot name it.
    proof
        Where a written proof of a built-in claim stands, if there is one. The verdict does not rest on it.

    Examples
    --------
    >>> from celadon import verify_claim
    >>> verify_claim("theorem-2", samples=20).proof
    'the preprint'
    """

    claim: Claim = field(repr=False)
    verdict: Verdict
    checked: int
    undecided: int
    rejected: int
    sizes: tuple[int, ...]
    tightest_margin: float | None
    worst_ratio: tuple[float, float] | None = None
    counterexample: Instance | None = None
    excess: float | None = None
    evidence: dict[str, object] = field(default_factory=dict)
    dependents: tuple[str, ...] = ()
    note: str | None = None
    varied: tuple[str, ...] = ()
    spans: dict[str, Span] = field(default_factory=dict)
    shell_name: str | None = None
    proof: str | None = None
    worst_instance: Instance | None = None

    @property
    def command(self) -> str | None:
        """A shell command that checks the counterexample again.

        None without a counterexample, and for a claim built in Python, which a shell cannot name.
        """
        name = self.shell_name
        if self.counterexample is None or name is None:
            return None
        verify = ["celadon", "verify", f"./{name}" if name.startswith("-") else name]
        record = self.counterexample.to_dict()
        if not set(record) <= {"rates", "learning_index", "p0"}:
            piped = shlex.join(["printf", "%s", self.counterexample.to_json()])
            return f"{piped} | {shlex.join(verify)} --instance -"
        # Whole rates keep their ".0", or --rates could take 0,4 for one rate with a decimal comma.
        rates = ",".join(str(decimal_of(rate)) for rate in record["rates"])
        p0 = [] if record["p0"] == 1 else ["--p0", str(decimal_of(record["p0"]))]
        return shlex.join([*verify, "--rates", rates, "-a", str(decimal_of(record["learning_index"])), *p0])

    def __repr__(self) -> str:
        found = "" if self.counterexample is None else f", counterexample={self.counterexample!r}"
        return f"Report({self.verdict}, claim={self.claim.id!r}, checked={self.checked}{found})"

    def facts(self) -> dict[str, str]:
        """What a reader is shown of a counterexample, or of one instance, by label."""
        facts = {"claim": self.claim.statement}
        if self.counterexample is not None:
            facts["instance"] = self.counterexample.to_json()
        facts |= {label.replace("_", " "): _shown(value) for label, value in self.evidence.items()}
        if self.worst_ratio is not None and self.worst_instance is not None:
            is_apart = bool(self.varied) and self.worst_instance != self.counterexample
            ratio, bound = self.worst_ratio
            facts["worst ratio" if is_apart else "ratio"] = f"{ratio:.10g}, against a bound of {bound:.10g}"
            if is_apart:
                facts["worst instance"] = self.worst_instance.to_json()
        if self.excess:
            facts["off by"] = f"a relative {self.excess:.2g}"
        if self.dependents:
            facts["resting on it"] = f"the proof of {', '.join(self.dependents)}"
        remarks = {"note": self.note, "to repeat": self.command}
        return facts | {label: text for label, text in remarks.items() if text}

    def _repr_html_(self) -> str:
        meaning = ": no counterexample was found, which is no proof" * (self.verdict == "held")
        counts = {"verdict": self.verdict + meaning, "instances checked": f"{self.checked:,}"}
        return facts_html(counts | self.facts() | {"written proof": self.proof})

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        claim = {key: getattr(self.claim, key) for key in ("id", "statement", "scope", "expected")}
        own = {key: value for key, value in vars(self).items() if key not in ("claim", "shell_name")}
        ratio, bound = self.worst_ratio or (None, None)
        converted = {
            "worst_ratio": ratio,
            "ratio_bound": bound,
            "worst_instance": self.worst_instance and self.worst_instance.to_dict(),
            "counterexample": self.counterexample and self.counterexample.to_dict(),
            "spans": {key: span._asdict() for key, span in self.spans.items()},
            "command": self.command,
        }
        return claim | own | converted


def _shown(value: Any) -> str:
    is_columns = isinstance(value, dict) and all(isinstance(each, list) for each in value.values())
    if is_columns and "sequence" in value and len(value) > 2 and len(_SCHEDULE_KEYS & set(value)) == 2:
        return _shown_schedule(value)
    return f"[{', '.join(map(str, value))}]" if isinstance(value, list) else str(value)


def _shown_schedule(schedule: dict[str, Any]) -> str:
    """With every digit, because nearly equal numbers must not look equal."""
    parts = []
    for key in (key for key in schedule if key not in _SCHEDULE_KEYS):
        if set(schedule[key]) != {(variable := variable_named(key, per_job=True)).default}:
            numbers = (str(number).removesuffix(".0") for number in schedule[key])
            parts.append(f"{variable.label} {', '.join(numbers)}")
    figure = "makespan" if "makespan" in schedule else "value"
    return "; ".join([*parts, f"{figure} in {_shown(schedule[figure])}"])
