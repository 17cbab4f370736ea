"""The certificate of a lower bound, as data. docs/formats.md defines it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from celadon.model.instance import Instance, fingerprint
from celadon.model.result import Result, bound_of
from celadon.model.strict_json import dumps

VERSION = 1

# Each field of a witness, and its key in a certificate.
_KEYS = {
    "shares": "weights",
    "position_duals": "position_duals",
    "job_duals": "job_duals",
    "log_bound": "log_bound",
}


@dataclass(frozen=True)
class Witness:
    """Shares and duals of the convex bound, and the log bound that they prove."""

    shares: list[float]
    position_duals: list[float]
    job_duals: list[float]
    log_bound: float

    @classmethod
    def of(cls, certificate: Mapping[str, Any]) -> Self:
        return cls(**{field: certificate[key] for field, key in _KEYS.items()})

    def bound_to(self, result: Result) -> dict[str, Any]:
        """The certificate of one result."""
        seal = digest(result.instance, result.sequence, result.log_makespan, bound_of(result))
        stored = {key: getattr(self, field) for field, key in _KEYS.items()}
        return {"version": VERSION, **stored, "digest": seal}


def digest(instance: Instance, sequence: Sequence[str], log_makespan: float, log_lower_bound: float) -> str:
    """It shows that a result was changed after it was written. It is no signature: anyone can compute it."""
    stated = [fingerprint(instance), list(sequence), float(log_makespan) + 0.0, float(log_lower_bound) + 0.0]
    return hashlib.sha256(dumps(stated).encode()).hexdigest()
