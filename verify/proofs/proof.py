"""What `prove` found, and its argument in words."""

import textwrap
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from celadon.model.display import facts_html, lines_html
from celadon.model.errors import printable
from celadon.model.problem.instance import Instance
from celadon.model.version import VERSION
from celadon.verify.claims.report import Report

Outcome = Literal["proved", "fails", "timed out"]

_WIDTH = 110


@dataclass(frozen=True)
class Step:
    """One statement for z3. It "fails" if the `facts` that are assumed of functions do not imply it."""

    statement: str
    outcome: Outcome
    facts: tuple[str, ...]
    query: str = field(repr=False)


@dataclass(frozen=True)
class Proof:
    """The answer of `prove`.

    Attributes
    ----------
    verdict
        "proved" for every number of jobs; "refuted" by the `counterexample`; "held" if there is neither a
        proof nor a counterexample; "undecided" if no instance could even be tried.
    scope
        What the `statement` takes for granted.
    steps
        Those of the interchange argument, each with z3's outcome.
    report
        Of the search for a counterexample, if there was one.
    note
        What else to know: that the instances are trivial, or how the claim may differ from the one meant.

    Examples
    --------
    >>> from celadon import prove
    >>> proof = prove("p", law="p * r**a", where="a <= 0")
    >>> [step.outcome for step in proof.steps], proof.smt().count("(check-sat)")
    (['proved', 'proved'], 2)
    """

    verdict: Literal["proved", "refuted", "held", "undecided"]
    statement: str
    scope: tuple[str, ...] = field(repr=False)
    steps: tuple[Step, ...] = field(repr=False)
    solver: str = field(repr=False)
    report: Report | None = field(default=None, repr=False)
    note: str | None = field(default=None, repr=False)
    _may_limit_jobs: bool = field(default=False, repr=False)

    @property
    def counterexample(self) -> Instance | None:
        """If it is refuted."""
        return None if self.report is None else self.report.counterexample

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {
            "verdict": self.verdict,
            "counterexample": self.counterexample and self.counterexample.to_dict(),
            "statement": self.statement,
            "scope": list(self.scope),
            "steps": [
                {key: value for key, value in asdict(step).items() if key != "query"} for step in self.steps
            ],
            "argument": self.argument() if self.verdict == "proved" else None,
            "solver": self.solver,
            "checked": 0 if self.report is None else self.report.checked,
            "evidence": {} if self.report is None else self.report.evidence,
            "note": self.note,
        }

    def _repr_html_(self) -> str:
        if self.verdict == "proved":
            facts = facts_html({"verdict": proved_for(self), "note": self.note})
            return facts + lines_html(self.argument().splitlines())
        found = {} if self.report is None else self.report.facts()
        facts = facts_html({"verdict": self.verdict, **found, "note": self.note})
        return facts + lines_html(self.step_lines())

    def smt(self) -> str:
        """The queries in SMT-LIB, for any solver. Where each answer is unsat, the rule is proved."""
        blocks = [
            f"; {step.statement}\n(set-logic QF_NRA)\n{step.query}\n(check-sat)\n" for step in self.steps
        ]
        theorem = printable(" ".join((self.statement, *self.scope)))
        return f"; Celadon {VERSION}\n; {theorem}\n" + "(reset)\n".join(blocks)

    def step_lines(self) -> list[str]:
        """Each step, with what it assumes or why it is not proved."""
        lines = []
        for number, step in enumerate(self.steps, start=1):
            endings = {"proved": ".", "fails": ": NOT SHOWN.", "timed out": ": z3 RAN OUT OF TIME OR MEMORY."}
            lines.append(f"  ({number}) {step.statement}{endings[step.outcome]}")
            lines += [f"      Assumed, {fact}." for fact in step.facts if step.outcome == "proved"]
        return lines

    def argument(self) -> str:
        """The theorem and its proof, for a paper. Raises `ValueError` unless it is proved."""
        if self.verdict != "proved":
            raise ValueError(f"There is no argument, as the verdict is {self.verdict}.")
        opening = (
            "Proof. Let job i come before job j in that order, and let the two stand side by side in some "
            "schedule, from any time and in any position. The following hold for all real numbers that meet "
            f"the conditions. Each was decided by {self.solver} in nonlinear real arithmetic, knowing of "
            "other functions only what is listed."
        )
        own_cost = ", and by (2) the pair costs no more" if len(self.steps) > 2 else ""
        closing = (
            "Suppose that j stands directly before i, and exchange them. The jobs before them are untouched, "
            "and the jobs after them keep their positions and the work done before them. By (1) and "
            f"({len(self.steps)}), none of those ends later{own_cost}. Finitely many such exchanges turn an "
            "optimal schedule into the stated order, which is therefore optimal."
        )
        theorem = " ".join(("Theorem.", self.statement, *self.scope))
        first, second, last = (wrapped(each) for each in (theorem, opening, closing))
        return "\n".join([*first, "", *second, *self.step_lines(), *last])


def proved_for(proof: Proof) -> str:
    """Say for how many jobs a rule is proved."""
    return "proved, for every number of jobs" + " that the conditions allow" * proof._may_limit_jobs


def wrapped(text: str) -> list[str]:
    """Break a paragraph into lines, but only at its spaces."""
    return textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
