"""The long run: thousands of drawn problems, against the independent judge in tests/judge."""

import argparse
import os
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from judge.bounding import compare_bounds
from judge.comparing import SEARCHES, Findings, compare_searches, compare_verdicts
from judge.drawing import (
    FEATURES,
    GRAVITY,
    distinct_draws,
    energy_draws,
    gravity_draws,
    missing_pairs,
)

_NEAR_MISSES = 0.01  # the share of searches that may miss the optimum by under 5%, or warned
_NEAR_MISSES_WITH_ENERGY = 0.02


def _compared(compare, draw):
    with tempfile.TemporaryDirectory() as folder:
        try:
            return compare(draw, Path(folder))
        except Exception:
            return Findings(set(), {"an error": traceback.format_exc(limit=-3)})


def _report(title, numbered):
    """Print each fault as it comes, then the counts, naming rare problems. Gives the findings."""
    print(f"\n{title}", flush=True)
    every, counts = [], Counter()
    for number, found in numbered:
        for kind, detail in found.faults.items():
            print(f"  problem {number}: {kind}: {detail}", flush=True)
        every.append(found)
        counts.update(found.counts)
        counts.update(f"FAULT: {kind}" for kind in found.faults)
    for name, count in sorted(counts.items()):
        rare = [str(at) for at, found in enumerate(every) if count <= 5 and found.counts[name]]
        print(f"  {count:6,}  {name}" + f" (problem {', '.join(rare)})" * bool(rare))
    return every


def _until(counted, wanted, findings):
    """Findings in order, each with its number, until that many have been `counted`."""
    for number, found in enumerate(findings):
        yield number, found
        if (wanted := wanted - found.counts[counted]) <= 0:
            return


def _report_pairs(found, features):
    missing = missing_pairs((each.features for each in found), features)
    print(f"  Of {len(features)} features, {len(missing)} pairs were never drawn together.")
    print("".join(f"    {a} and {b}\n" for a, b in missing[:20]), end="")


def _has_failed(found, near_misses):
    """Whether there is any fault, beyond so many near misses of each search."""
    faults = Counter(kind for each in found for kind in each.faults)
    allowed = {f"{name}: dearer": near_misses for name in SEARCHES}
    return any(count > allowed.get(kind, 0) for kind, count in faults.items())


def main():
    parser = argparse.ArgumentParser("scripts/judge", description=__doc__)
    parser.add_argument("--verdicts", type=int, default=3000, help="problems to judge a design of")
    parser.add_argument("--searches", type=int, default=300, help="of them, to search as well")
    parser.add_argument("--bounds", type=int, default=1000, help="gravity problems to bound")
    parser.add_argument(
        "--energy", type=int, default=100, help="pumped problems to search for their whole cost"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    given = parser.parse_args()
    draws, found = distinct_draws(max(given.verdicts, 3 * given.searches), given.seed), []
    with ProcessPoolExecutor(given.workers) as pool:
        if given.verdicts:
            verdicts = pool.map(partial(_compared, compare_verdicts), draws[: given.verdicts])
            found += _report(f"The verdict on {given.verdicts:,} problems", enumerate(verdicts))
            _report_pairs(found, FEATURES)
        if given.searches:
            compared = pool.map(partial(_compared, compare_searches), draws)
            searches = _until("searched", given.searches, compared)
            found += _report(f"The search on {given.searches:,} problems", searches)
        pool.shutdown(cancel_futures=True)
    with ProcessPoolExecutor(given.workers) as pool:
        if given.bounds:
            draws = gravity_draws(2 * given.bounds, given.seed)
            bounds = _until(
                "bounded", given.bounds, pool.map(partial(_compared, compare_bounds), draws)
            )
            bounded = _report(f"The lower bound on {given.bounds:,} problems", bounds)
            _report_pairs(bounded, GRAVITY)
            found += bounded
        pool.shutdown(cancel_futures=True)
    has_failed = _has_failed(found, _NEAR_MISSES * given.searches)
    with ProcessPoolExecutor(given.workers) as pool:
        if given.energy:
            draws = energy_draws(10 * given.energy, given.seed)
            compared = pool.map(partial(_compared, compare_searches), draws)
            searches = _until("searched", given.energy, compared)
            found = _report(f"The search on {given.energy:,} problems with energy", searches)
            has_failed |= _has_failed(found, _NEAR_MISSES_WITH_ENERGY * given.energy)
        pool.shutdown(cancel_futures=True)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
