"""Carries out a leaderboard: tunes each algorithm, then runs the defaults and the winners."""

from collections import defaultdict
from typing import Any

from stawdn.plan.configuration import Configuration
from stawdn.plan.leaderboard import COUNTED, Contender, Leaderboard
from stawdn.plan.overrides import Settings, render
from stawdn.progress import current
from stawdn.study.grid import log_ranks
from stawdn.study.sweep import Sweep
from stawdn.study.tuning.tuner import Tuner
from stawdn.tracking import Record, Run


def run_leaderboard(board: Leaderboard, sweep: Sweep) -> Record:
    """Tune and run every contender, and give the record of all their runs.

    Each of its rows has the `contender` and the `phase`. Those of the rounds also say whether they
    are `tuned`, with which `tuned_settings`, and whether their network was `held_out` of tuning.
    """
    record = Record(board.study.name, board.study.description)
    winners = [_tune(board, contender, sweep, record) for contender in board.contenders]
    for phase in board.rounds:
        unit = "evaluations" if phase == COUNTED else "seconds"
        current().note(f"Running the defaults and the tuned settings at equal {unit}.")
        runs = _run_round(board, phase, winners, sweep, record)
        if phase == COUNTED:
            record.keep_best_designs(runs)
    return record


def _tune(board: Leaderboard, contender: Contender, sweep: Sweep, record: Record) -> Settings:
    """The settings that tuning changes for a contender. Its runs are added to the record."""
    if contender.job is None:
        return {}
    place = f"{board.contenders.index(contender) + 1} of {len(board.contenders)}"
    networks = ", ".join(each.problem.name for each in board.training)
    current().note(f"Tuning {contender.name} on {networks} ({place}).")
    tuner = Tuner(contender.job, sweep, contender.name)
    winner = tuner.choose()
    record.runs += [row | {"contender": contender.name} for row in tuner.record.runs]
    return winner.settings


def _run_round(
    board: Leaderboard, phase: str, winners: list[Settings], sweep: Sweep, record: Record
) -> list[Run]:
    """Run every contender's defaults and tuned settings on all networks, and record them."""
    trained_on = {each.spec.problem for each in board.training}
    wanted: list[Run] = []
    columns: list[dict[str, Any]] = []
    for contender, winner in zip(board.contenders, winners, strict=True):
        for is_tuned, changes in ((False, {}), (True, winner)):
            label = f"{contender.name} tuned" if changes else contender.name
            for configuration, seeds in board.runs_of(contender, phase, changes):
                title = f"{label} on {configuration.problem.name} ({phase})"
                trial = sweep.tracker.trial(configuration.key, title, configuration.params)
                wanted += [Run(configuration, seed, trial) for seed in seeds]
                columns += len(seeds) * [
                    {
                        "phase": phase,
                        "contender": contender.name,
                        "tuned": is_tuned,
                        "tuned_settings": " ".join(render(changes)),
                        "held_out": configuration.spec.problem not in trained_on,
                    }
                ]
    runs = sweep.run(wanted)
    by_problem: dict[str, dict[str, dict[int, Run]]] = defaultdict(lambda: defaultdict(dict))
    for run, own in zip(runs, columns, strict=True):
        record.add([run], **own)
        by_problem[run.configuration.spec.problem][run.configuration.key][run.seed] = run
    for by_key in by_problem.values():
        each = (list(by_seed.values()) for by_seed in by_key.values())
        trials: dict[Configuration, list[Run]] = {own[0].configuration: own for own in each}
        log_ranks(trials, sweep)
    return runs
