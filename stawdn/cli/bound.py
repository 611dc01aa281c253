"""The `bound` command: prove a cost below which a problem has no feasible design."""

import argparse
import math

from stawdn.api import save_design
from stawdn.bound.result import DEFAULT_SECONDS, bound_line, why_no_bound
from stawdn.cli.request import read_overrides
from stawdn.cli.terminal import NOT_FEASIBLE, STORE_LOST, Terminal, say
from stawdn.errors import InputError
from stawdn.plan.composition.composer import Composer
from stawdn.plan.configuration import Builder
from stawdn.plan.plan import check_options
from stawdn.progress import reporting_to
from stawdn.report.conclusions.bound import bound_conclusions
from stawdn.report.conclusions.design import caveats
from stawdn.report.outputs import folder_name, output_folder
from stawdn.study.bounds import find_bound
from stawdn.tracking import Store, Tracker


def run(arguments: argparse.Namespace) -> int:
    """Print a problem's lower bound, write the best design seen, and give the exit status."""
    with Composer(arguments.config_dir) as composer:
        settings, axes = read_overrides(arguments, composer)
        if axes:
            raise InputError(
                f"bound takes one problem, so give '{next(iter(axes))}' one value; or add "
                f"bound={DEFAULT_SECONDS:g} to a sweep."
            )
        builder = Builder(composer, arguments.program)
        configuration = builder.build(settings)
        options, problem = configuration.config, configuration.problem
        check_options(options)
        if reason := why_no_bound(problem):
            raise InputError(reason)
        formula, store = configuration.spec.headloss, Store(composer.store(settings), create=True)
        seconds = options["time_limit"] or options["bound"] or DEFAULT_SECONDS
        say(f"{problem.name}: {len(problem.pipes):,} pipes to size; headloss={formula.name}.")
        for line in (*problem.notes, *(f"Warning: {text}" for text in problem.warnings)):
            say(line)
        tracker = Tracker(store, options["tracking"]["experiment"], builder.command)
        with Terminal() as terminal, reporting_to(terminal):
            bound = find_bound(tracker, configuration, seconds, rerun=options["rerun"])
        assert bound is not None  # since it had some time

        say(bound_line(bound))
        if bound.design is not None:
            place = (
                output_folder(composer, settings, multirun=False) / "bound" / folder_name(problem)
            )
            assessment = save_design(problem, bound.design, place, formula)
            found = f"The best design seen costs {bound.design_cost:,.0f}."
            say(" ".join([found, *bound_conclusions(bound, bound.design_cost)]))
            for line in (*caveats(assessment), f"Design: {place / 'design.inp'}"):
                say(line)
    if not bound.is_final:
        say("The proof is not complete. A longer time_limit may raise the bound.")
    if tracker.lost:
        say(f"The MLflow store at {store.name} went away, so it lacks the bound: {tracker.lost}.")
        return STORE_LOST
    return NOT_FEASIBLE if math.isinf(bound.cost) else 0
