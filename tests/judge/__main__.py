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

from judge.comparing import SEARCHES, Findings, compare_searches, compare_verdicts
from judge.drawing import FEATURES, distinct_draws, missing_pairs

_NEAR_MISSES = 0.01  # the share of searches that may miss the optimum by under 5%, or warned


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


def _until_searched(pool, draws, wanted):
    """Problems in order, until that many have had a design that holds."""
    for number, found in enumerate(pool.map(partial(_compared, compare_searches), draws)):
        yield number, found
        if (wanted := wanted - found.counts["searched"]) <= 0:
            return


def main():
    parser = argparse.ArgumentParser("scripts/judge", description=__doc__)
    parser.add_argument("--verdicts", type=int, default=3000, help="problems to judge a design of")
    parser.add_argument("--searches", type=int, default=300, help="of them, to search as well")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    given = parser.parse_args()
    draws, found = distinct_draws(max(given.verdicts, 3 * given.searches), given.seed), []
    with ProcessPoolExecutor(given.workers) as pool:
        if given.verdicts:
            verdicts = pool.map(partial(_compared, compare_verdicts), draws[: given.verdicts])
            found += _report(f"The verdict on {given.verdicts:,} problems", enumerate(verdicts))
            missing = missing_pairs(each.features for each in found)
            print(f"  Of {len(FEATURES)} features, {len(missing)} pairs were never drawn together.")
            print("".join(f"    {a} and {b}\n" for a, b in missing[:20]), end="")
        if given.searches:
            searches = _until_searched(pool, draws, given.searches)
            found += _report(f"The search on {given.searches:,} problems", searches)
        pool.shutdown(cancel_futures=True)
    faults = Counter(kind for each in found for kind in each.faults)
    allowed = {f"{name}: dearer": _NEAR_MISSES * given.searches for name in SEARCHES}
    return int(any(count > allowed.get(kind, 0) for kind, count in faults.items()))


if __name__ == "__main__":
    sys.exit(main())
