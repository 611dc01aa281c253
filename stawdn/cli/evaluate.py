"""The `evaluate` command: price and check a given design, or the file as it stands."""

import argparse
from pathlib import Path

import numpy as np

from stawdn.cli.request import read_overrides
from stawdn.cli.terminal import NOT_FEASIBLE, say
from stawdn.errors import InputError, counted, some
from stawdn.files import Field, Row
from stawdn.hydraulics import (
    Assessment,
    EnergyBill,
    HeadLoss,
    assess_file,
    assess_pipes,
    beside_epanet,
    confirm,
    fire_rows,
    make_evaluator,
)
from stawdn.network import Problem, filed_pipework, price_as_filed, read_point
from stawdn.network.designs.reader import read_design_table
from stawdn.plan.composition.composer import Composer, resolve
from stawdn.plan.configuration import Builder
from stawdn.report.conclusions.design import caveats
from stawdn.report.conclusions.energy import parts_conclusions, pump_conclusions
from stawdn.report.geojson import geojson_note
from stawdn.report.outputs import output_folder, place_for_evaluation, write_csv, write_design
from stawdn.tracking.energy import cost_parts, own_parts, pump_rows


def run(arguments: argparse.Namespace) -> int:
    """Print a design's cost and verdict, and give the exit status."""
    with Composer(arguments.config_dir) as composer:
        settings, axes = read_overrides(arguments, composer)
        if axes:
            raise InputError(f"evaluate checks one design, so give '{next(iter(axes))}' one value.")
        source, point = settings.pop("design", None), settings.pop("point", None)
        config = resolve(composer.config(settings))
        problem, _ = Builder(composer).problem(config["network"], to_check=point is None)
        writes = point is not None or problem.energy or any(case.fire for case in problem.loadings)
        folder = output_folder(composer, settings, multirun=False) if writes else Path()
    for note in problem.notes:
        say(note)

    design = _read_design(source, point, problem)
    pipes = filed_pipework(problem) if design is None else problem.pipework(design)
    formula = HeadLoss(**config["headloss"])
    confirmation = confirm(problem, pipes)
    own = epanets = assess_file(confirmation)
    pumps = _pump_rows(problem, design, epanets.energy)
    _show_cost(problem, design, epanets.energy)
    for line in pump_conclusions(pumps):
        say(f"  {line}")
    if formula.omega is not None:
        own = beside_epanet(assess_pipes(make_evaluator(problem, formula), pipes), epanets)
        _show(problem, formula.name, own)
    _show(problem, "EPANET", epanets)
    for line in caveats(own):
        say(line)

    place = place_for_evaluation(folder, problem)
    if point is not None and design is not None:
        write_design(place, problem, design, confirmation, own)
        say(f"Point {point}: {place / 'design.inp'}")
        if note := geojson_note(problem):
            say(note)
    elif pumps:
        place.mkdir(parents=True, exist_ok=True)
        write_csv(place / "pumps.csv", pumps)
        say(f"Each pump's work: {place / 'pumps.csv'}")
    if hydrants := fire_rows(confirmation):
        place.mkdir(parents=True, exist_ok=True)
        write_csv(place / "fire.csv", hydrants)
        passing = sum(row["passes"] for row in hydrants)
        say(f"{passing:,} of {len(hydrants):,} hydrants pass: {place / 'fire.csv'}")
    return 0 if own.feasible else NOT_FEASIBLE


def _read_design(source: object, point: object, problem: Problem) -> np.ndarray | None:
    """The design that design= and point= name, or None for the file as it stands."""
    if source is None:
        if point is not None:
            raise InputError("point picks a row of a front. Add design=front.csv.")
        return None
    if point is not None:
        return read_point(Field(source, "design", Path()).source().path, point, problem)
    if str(source).lower().endswith(".inp"):
        raise InputError(
            f"design= takes a table of sizes. To check {source}, give it as network.inp."
        )
    if Path(str(source)).name == "front.csv":
        raise InputError(f"{source} holds many designs. Pick one, as in point=1.")
    if np.isnan(problem.option_costs).any():
        raise InputError(
            "design= is read against the sizes of a price list. Give network.costs=sizes.csv, or "
            "leave design= out to check the file as it stands."
        )
    design, how_read = read_design_table(Field(source, "design", Path()).source(), problem)
    say(how_read)
    return design


def _pump_rows(problem: Problem, design: np.ndarray | None, bill: EnergyBill | None) -> list[Row]:
    """The rows of pumps.csv. The file as it stands has nothing to be compared with."""
    return bill.rows(None) if bill and design is None else pump_rows(problem, bill)


def _show_cost(problem: Problem, design: np.ndarray | None, bill: EnergyBill | None) -> None:
    """Print the cost with what it leaves out, and any parts of it."""
    cost, unpriced = price_as_filed(problem) if design is None else (problem.cost(design), [])
    has_prices = len(unpriced) < len(problem.pipes) or not np.isnan(problem.option_costs).any()
    left_out = [f"pipe {some(unpriced)}, whose size is not in the price list"] if unpriced else []
    left_out += (
        ["the energy, as the hydraulics do not balance"] if problem.energy and not bill else []
    )
    if has_prices:
        total = cost + (bill.present_value if bill else 0.0)
        say(f"Cost: {total:,.2f}" + f", leaving out {', and '.join(left_out)}" * bool(left_out))
    else:
        say("No price list was given, so the pipes are checked and not priced.")
    if bill is None:
        return
    if design is None:
        parts = own_parts(cost if has_prices else None, bill)
    else:
        parts = cost_parts(problem, cost, bill)
    for line in parts_conclusions(parts):
        say(f"  {line}")


def _show(problem: Problem, judge: str, assessment: Assessment) -> None:
    """Print the verdict under `judge`, a head-loss formula or EPANET, with its violations."""
    if assessment.feasible:
        warned = f"meets the limits, with {counted(len(assessment.warnings), 'warning')}"
        say(f"Under {judge}: feasible; {warned if assessment.warnings else 'confirmed'}")
    elif assessment.violations:
        say(f"Under {judge}: NOT feasible, {counted(len(assessment.violations), 'violation')}")
    else:
        say(f"Under {judge}: NOT feasible, the hydraulics do not balance")
    for violation in assessment.violations:
        say(f"  {violation}")
    is_cut_off = any(violation.limit == "cut_off" for violation in assessment.violations)
    if assessment.tightest_margin is not None and not is_cut_off:  # such a head means nothing
        say(
            f"  Tightest margin: {assessment.tightest_margin:,.4f} "
            f"{problem.network.units.pressure.name} at node {assessment.tightest_node}"
        )
    if assessment.feasible and assessment.resilience is not None:
        say(
            f"  Todini resilience: {assessment.resilience:.3f}\n"
            f"  Network resilience: {assessment.network_resilience:.6f}"
        )
