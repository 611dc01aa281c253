"""What a leaderboard is to do, checked before any run starts.

Every algorithm is tuned on the same networks with the same budget. Its defaults and its tuned
settings then run in two rounds, on seeds that tuning never uses: one at equal evaluations, and one
at equal seconds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from stawdn.errors import InputError, counted, some
from stawdn.plan.composition.composer import resolve
from stawdn.plan.configuration import Builder, Configuration
from stawdn.plan.overrides import Settings
from stawdn.plan.schema import bare
from stawdn.plan.studies import Grid, Study, expand
from stawdn.plan.tuning import BUDGETS, FINAL, SEARCH, NothingToTune, TuningJob

COUNTED, TIMED = "test", "timed"  # the rounds, as the `phase` of their runs
TUNING_RUNS = 100  # of each algorithm, unless a budget is given under `tune`
_AXES = ("algorithm", "network", "seed")
_INSTEAD = {
    "tune.test_networks": "network=A,B",
    "tune.test_seeds": "'seed=range(N)'",
    # These two would replace the file of every network, those for tuning too.
    "network.inp": "a problem file, as in network=town.yaml,",
    "network.problem": "network=town.yaml",
}


class Contender(NamedTuple):
    """An algorithm on the leaderboard.

    Attributes:
        name: Its config's, class's or function's; with a number, if another has it too.
        settings: The overrides of all its runs, but for the network and the seed.
        job: Its tuning; None if it has nothing to tune.
    """

    name: str
    settings: Settings
    job: TuningJob | None


@dataclass(frozen=True)
class Leaderboard:
    """The algorithms to tune, and the networks and seeds on which to compare them.

    Attributes:
        study: Has the networks and the seeds, as axes of its grid.
        contenders: In the order given.
        rounds: By its phase, each round's budget for a run, as overrides.
        builder: What builds the configurations.
    """

    study: Study
    contenders: list[Contender]
    rounds: dict[str, Settings]
    builder: Builder

    @classmethod
    def plan(cls, study: Study, builder: Builder) -> "Leaderboard":
        """The checked leaderboard of a study.

        Raises:
            InputError: If any setting of any run is bad, or the comparison would not be fair.
        """
        _check(study)
        points = study.points("network", "seed")
        config = resolve(builder.config(study.first_point))
        evaluations, seconds = config["max_evaluations"], config["time_limit"]
        if evaluations is None or not (config["tune"] or {}).get("networks"):
            raise InputError(
                "A leaderboard needs max_evaluations for each run, and tune=default with "
                "tune.networks to tune on. Give them, as experiments/leaderboard.yaml does."
            )
        rounds: dict[str, Settings] = {COUNTED: {"time_limit": None}}
        if seconds is not None:
            rounds[TIMED] = {"max_evaluations": None}
        has_budget = any(f"tune.{key}" in study.settings for key in BUDGETS)
        budget = {} if has_budget else {"tune.job_evaluations": TUNING_RUNS * evaluations}

        contenders: list[Contender] = []
        for settings in points:
            training = settings | rounds[COUNTED] | budget
            training["network"] = config["tune"]["networks"][0]
            name = builder.build(training).params["algorithm"]
            namesakes = sum(each.name.partition(" ")[0] == name for each in contenders)
            name = f"{name} {namesakes + 1}" if namesakes else name
            contenders.append(Contender(name, settings, _tuning_job(training, builder)))
        board = cls(study, contenders, rounds, builder)
        board._check_seeds()
        return board

    def runs_of(self, contender: Contender, phase: str, tuned: Settings | None = None) -> Grid:
        """A contender's configuration on each network in one round, with its seeds."""
        settings = contender.settings | self.rounds[phase] | (tuned or {})
        if phase == TIMED and isinstance(settings.get("algorithm"), str):
            settings = {"iterations": None} | settings  # or the STA would stop at the network's
        grid = {name: axis for name, axis in self.study.grid.items() if name != "algorithm"}
        return expand(replace(self.study, settings=settings, grid=grid), self.builder)

    @property
    def grid(self) -> Grid:
        """Every configuration that has an algorithm's defaults, with its seeds."""
        grids = (self.runs_of(each, phase) for each in self.contenders for phase in self.rounds)
        return [entry for grid in grids for entry in grid]

    @property
    def training(self) -> list[Configuration]:
        """A configuration on each of the networks that tuning sees."""
        return next((each.job.configurations({}) for each in self.contenders if each.job), [])

    def introduction(self) -> Iterator[str]:
        """Lines for the user that say who takes part, and who has nothing to tune."""
        grid = self.runs_of(self.contenders[0], COUNTED)
        yield (
            f"Leaderboard of {some((each.name for each in self.contenders), 20)}, on "
            f"{counted(len(grid), 'network')} with {counted(len(grid[0][1]), 'seed')}."
        )
        for name, _, job in self.contenders:
            if job is None:
                yield (
                    f"Warning: {name} has no settings to tune, so it runs with its defaults in "
                    "both rankings. Give its config a _space_, or add to tune.space."
                )

    def _check_seeds(self) -> None:
        """Refuse seeds that tuning uses too."""
        seeds = {seed for _, own in self.runs_of(self.contenders[0], COUNTED) for seed in own}
        for job in (each.job for each in self.contenders if each.job):
            options = job.options
            used = (*job.seeds(SEARCH, options.seeds), *job.seeds(FINAL, options.final_seeds))
            if shared := seeds.intersection(used):
                raise InputError(f"Tuning uses the seed {min(shared)} too. Give smaller seeds.")


def _tuning_job(settings: Settings, builder: Builder) -> TuningJob | None:
    """The job that tunes one algorithm; None if no key of the space applies to it."""
    try:
        return TuningJob.plan(settings, builder, [])
    except NothingToTune:
        return None


def _check(study: Study) -> None:
    """Refuse the axes and the keys that have no place in a leaderboard."""
    if others := [name for name in study.grid if name not in _AXES]:
        raise InputError(
            f"A leaderboard sweeps only algorithm, network and seed. Give {others[0]} one value."
        )
    for key in (key for key in map(bare, study.settings) if key in _INSTEAD):
        raise InputError(f"A leaderboard does not use {key}. Give {_INSTEAD[key]} instead.")
