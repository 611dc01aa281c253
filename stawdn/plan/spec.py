"""A run as a plain value, and the hashes that identify it."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from stawdn.hydraulics.headloss import HeadLoss
from stawdn.search.context import Algorithm


@dataclass(frozen=True)
class RunSpec:
    """All that a run depends on. The problem is named by its digest, and travels separately."""

    problem: str
    headloss: HeadLoss
    algorithm: Algorithm
    seed: int
    max_evaluations: int | None
    time_limit: float | None


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:20]
