"""A leaderboard's standings: each algorithm on each network, by evaluations and by seconds.

Tuned algorithms are ranked among the tuned, and defaults among the defaults.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

from stawdn.files import Row
from stawdn.intervals import Interval, skewed_interval
from stawdn.plan.leaderboard import COUNTED, TIMED
from stawdn.report.groups import WORK_UNITS, Entry
from stawdn.report.naming import problem_names
from stawdn.report.stats.estimates import expected_running_time
from stawdn.report.stats.ranks import rank_intervals
from stawdn.report.stats.significance import critical_difference
from stawdn.tracking import Record

_UNITS = dict(zip((COUNTED, TIMED), WORK_UNITS, strict=True))  # by a run's phase


@dataclass(frozen=True, eq=False)
class NetworkResults:
    """All the contenders' runs on one network.

    Attributes:
        name: The network's, made unique within its record.
        entries: By the unit of the budget, whether tuned, and the contender's name.
    """

    name: str
    entries: dict[tuple[str, bool, str], Entry]

    @cached_property
    def _runs(self) -> list[Row]:
        return [run for entry in self.entries.values() for run in entry.runs]

    @property
    def held_out(self) -> bool:
        """Whether tuning never saw this network."""
        return bool(self._runs[0]["held_out"])

    @cached_property
    def target(self) -> float | None:
        """The best known cost; without one, the cheapest that any run here has found."""
        found = [run["cost"] for run in self._runs if run["feasible"]]
        return self._runs[0]["best_known"] or min(found, default=None)

    @cached_property
    def _no_design(self) -> float:
        """What a run that failed or found no design counts as: twice the dearest that did."""
        return 2 * max((run["cost"] for run in self._runs if run["feasible"]), default=0) or 1.0

    def scores(self, entry: Entry) -> dict[int, float]:
        """An entry's costs by seed, with a run that has no design behind all others."""
        return {r["seed"]: r["cost"] if r["feasible"] else self._no_design for r in entry.runs}

    def ranks(self, unit: str, tuned: bool) -> dict[str, Interval]:
        """Each contender's rank. Of two with one mean cost, the sooner to reach it is ahead."""
        own = {key[2]: entry for key, entry in self.entries.items() if key[:2] == (unit, tuned)}
        samples = [
            [
                (cost, run[f"{unit}_to_best"] or 0)
                for run, cost in zip(entry.runs, self.scores(entry).values(), strict=True)
            ]
            for entry in own.values()
        ]
        return dict(zip(own, rank_intervals(samples), strict=True))

    def gain(self, name: str) -> Interval:
        """How much lower a contender's mean cost is once it is tuned, in % of its defaults'."""
        default, tuned = (self.entries[WORK_UNITS[0], is_tuned, name] for is_tuned in (False, True))
        if default.setting("configuration") == tuned.setting("configuration"):
            return Interval(0.0, None, None)
        before, after = self.scores(default), self.scores(tuned)
        percent = 100 / (fmean(before.values()) or 1.0)
        savings = [percent * (before[seed] - after[seed]) for seed in before if seed in after]
        return skewed_interval(savings or [0.0])

    def successes(self, entry: Entry) -> tuple[float | None, float | None]:
        """The share of runs that reach the target, and the expected evaluations to reach it."""
        if self.target is None:
            return None, None
        reached = entry.work_to(self.target)
        budget = entry.setting("max_evaluations")  # which a run that failed has used up too
        spent = [run["evaluations"] or budget for run in entry.runs]
        return fmean(work is not None for work in reached), expected_running_time(reached, spent)


@dataclass(frozen=True, eq=False)
class Standings:
    """A leaderboard's results.

    Attributes:
        networks: The results on each.
        names: The contenders'.
        units: Those of the rounds' budgets: evaluations, and perhaps seconds.
        tuning: By contender, the rows of the runs that tuned it.
    """

    networks: list[NetworkResults]
    names: list[str]
    units: list[str]
    tuning: dict[str, list[Row]]

    @classmethod
    def of(cls, record: Record) -> "Standings | None":
        """A record's standings; None unless it is a leaderboard with runs in every place."""
        if not record.is_leaderboard:
            return None
        tuning: dict[str, list[Row]] = defaultdict(list)
        rows: dict[str, dict[tuple[str, bool, str], list[Row]]] = defaultdict(dict)
        firsts: dict[str, Row] = {}
        for run in record.runs:
            if unit := _UNITS.get(run["phase"]):
                place = unit, run["tuned"], run["contender"]
                rows[run["problem"]].setdefault(place, []).append(run)
                firsts.setdefault(run["problem"], run)
            else:
                tuning[run["contender"]].append(run)
        places = [place for own in rows.values() for place in own]
        units = list(dict.fromkeys(unit for unit, _, _ in places))
        names = list(dict.fromkeys(name for _, _, name in places))
        networks = [
            NetworkResults(
                name, {place: Entry(place[2], runs, failed=0) for place, runs in own.items()}
            )
            for name, own in zip(problem_names(firsts).values(), rows.values(), strict=True)
            if len(own) == 2 * len(units) * len(names)  # unless the user has deleted runs
        ]
        return cls(networks, names, units, tuning) if networks and WORK_UNITS[0] in units else None

    @cached_property
    def ranks(self) -> dict[tuple[str, bool], list[dict[str, Interval]]]:
        """By unit and whether tuned: on each network, each contender's rank."""
        return {
            (unit, tuned): [network.ranks(unit, tuned) for network in self.networks]
            for unit in self.units
            for tuned in (True, False)
        }

    def mean_ranks(self, unit: str, tuned: bool) -> dict[str, float]:
        """Each contender's mean rank over the networks, the best first."""
        ranks = self.ranks[unit, tuned]
        means = {name: fmean(own[name].value for own in ranks) for name in self.names}
        return dict(sorted(means.items(), key=lambda item: item[1]))

    @cached_property
    def critical_difference(self) -> float:
        """The least difference between two mean ranks that is significant."""
        count = len(self.names)
        return critical_difference(len(self.networks), count) if count > 1 else 0.0

    def held_out_gain(self, name: str) -> float | None:
        """A contender's mean gain from tuning, in %, over the networks that tuning never saw."""
        gains = [network.gain(name).value for network in self.networks if network.held_out]
        return fmean(gains) if gains else None

    def tuned_settings(self, name: str) -> str:
        """What tuning changed for a contender, as overrides; empty if it changed nothing."""
        return self.networks[0].entries[WORK_UNITS[0], True, name].setting("tuned_settings")

    def gaps(
        self, network: NetworkResults, unit: str, tuned: bool, name: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """An anytime curve: amounts of work, and the median run's gap to the target by then, in %.

        The gap is infinite until half of the runs have a feasible design.
        """
        entry, axis = network.entries[unit, tuned, name], WORK_UNITS.index(unit)
        end = entry.setting(("max_evaluations", "time_limit")[axis])
        work = np.geomspace(max(end / 1000, 1 - axis), end, 31)
        costs = [
            [
                min((step[2] for step in run["improvements"] if step[axis] <= at), default=np.inf)
                for at in (*work[:-1], np.inf)  # a run may overstep a time limit by its last batch
            ]
            for run in entry.runs
        ]
        median = np.quantile(costs, 0.5, axis=0, method="inverted_cdf")
        return work, 100 * (median / (network.target or 1.0) - 1)
