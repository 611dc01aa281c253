"""A look at a long run from outside, every few seconds. A short run ends before the first."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from stawdn import clock
from stawdn.search.archive import Point
from stawdn.search.context import Search

EVERY = 2.0  # seconds
_MOST_POINTS = 200


class Snapshot(NamedTuple):
    """A run's best design so far, which EPANET has not checked yet."""

    design: tuple[int, ...]
    cost: float | None  # None while no design is feasible
    violation: float
    evaluations: int
    seconds: float
    seconds_left: float | None  # an estimate; None where the run's end is not known
    improvements: tuple[tuple[int, float], ...]  # evaluations and cost
    front: tuple[Point, ...] = ()  # of a search for one, thinned


@contextmanager
def watching(search: Search, report: Callable[[Snapshot], None] | None) -> Iterator[None]:
    """Show `report` a search's best design every few seconds, and at Ctrl-C, until the block ends.

    It looks from a thread, since one solve or programme can keep the search busy for minutes.
    """
    if report is None:
        yield
        return
    ended, searchers_clock = threading.Event(), clock.shared()

    def look() -> None:
        if (best := search.best) is not None:
            seconds, share = search.seconds, max(search.spent, search.share_done)
            report(
                Snapshot(
                    design=tuple(best.design.tolist()),
                    cost=None if best.violation else best.cost,
                    violation=best.violation,
                    evaluations=search.evaluations,
                    seconds=seconds,
                    seconds_left=max(seconds / share - seconds, 0.0) if share else None,
                    improvements=tuple((s.evaluations, s.cost) for s in search.improvements.copy()),
                    front=() if search.front is None else tuple(search.front.points(_MOST_POINTS)),
                )
            )

    def watch() -> None:
        clock.share(searchers_clock)
        while not ended.wait(EVERY):
            if search.seconds > EVERY / 2:  # and not just compiling
                look()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        try:
            yield
        finally:
            ended.set()
            watcher.join()
    except KeyboardInterrupt:
        look()
        raise
