"""The integer programme of a branched network, in any number of cases.

Each choice has a known loss, so the heads are linear in the options. Unlike the rest of the bound,
this takes HiGHS at its word, to within its tolerances.
"""

import highspy
import numpy as np

from stawdn.bound.bracket import Bracket
from stawdn.bound.model import Model
from stawdn.bound.model.pipe_rules import taper_rows
from stawdn.bound.pricing import Polygons
from stawdn.bound.regions import Region
from stawdn.network import Ints
from stawdn.search.guided.highs import ProgrammeMatrix, new_highs, run_interruptibly

_TYPICAL_COST = 1e6  # what HiGHS sees the floor as, so that its tolerances are far below a cent
_SOLVER_ERROR = 1e-7  # the share by which an unfinished programme's bound is lowered
_SPARE = 0.97  # of the time left, so that some remains to judge the answer
_OPTIONS = {"mip_rel_gap": 0.0, "mip_max_nodes": 100_000}


def solve_programme(
    bracket: Bracket, model: Model, rejected: list[Ints]
) -> tuple[Ints | None, float]:
    """The best design that HiGHS finds, if any, and its bound on all but the `rejected` designs."""
    if (region := Region.whole(model).narrowed(model)) is None:
        return None, np.inf
    highs = new_highs(_OPTIONS | {"time_limit": _SPARE * max(bracket.seconds_left, 0.0)})
    scale = (bracket.floor or bracket.cutoff) / _TYPICAL_COST
    if not _programme(Polygons(model, region), rejected).load(highs, scale, len(model.cost)):
        return None, -np.inf
    run_interruptibly(highs, bracket.report)

    info, status, statuses = highs.getInfo(), highs.getModelStatus(), highspy.HighsModelStatus
    design = None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        mix = np.round(highs.getSolution().col_value[: len(model.cost)])
        design = model.mean_options(mix).astype(np.int64)
    if status == statuses.kOptimal and design is not None:
        return design, model.problem.cost(design)
    if status in (statuses.kTimeLimit, statuses.kSolutionLimit):
        return design, info.mip_dual_bound * scale * (1 - _SOLVER_ERROR)
    return design, np.inf if status == statuses.kInfeasible else -np.inf


def _programme(polygons: Polygons, rejected: list[Ints]) -> ProgrammeMatrix:
    """One place for each unit, such that each branch's fall of head is its choice's loss."""
    model, programme = polygons.model, ProgrammeMatrix(penalty=0.0)
    places = programme.columns(model.cost, 0.0, polygons.region.is_allowed)
    heads = programme.columns(np.zeros(len(model.demand)), model.low_head, model.high_head)
    programme.add(programme.rows(np.ones(len(model.first_place)), 1.0)[model.unit], places, 1.0)

    choices, (least, most) = polygons.choices, polygons.loss_ranges()
    sides = [(least, 0.0, 0.0)]
    if (least != most).any():  # a closed pipe leaks, so flows are known only nearly
        sides = [(least, 0.0, np.inf), (most, -np.inf, 0.0)]
    for loss, lower, upper in sides:
        rows = programme.rows(np.full(len(model.start), lower), upper)
        programme.add(rows, heads[model.start], 1.0)
        programme.add(rows, heads[model.end], -1.0)
        programme.add(rows[model.branch[choices]], model.place[choices], -loss)

    def add_row(counted: Ints, taken_off: Ints, most: float) -> None:
        (row,) = programme.rows(np.array([-np.inf]), most)
        programme.add(np.full(len(counted), row), counted, 1.0)
        programme.add(np.full(len(taken_off), row), taken_off, -1.0)

    if model.problem.rules.taper:  # the model's first case is the peak
        flows = (each[: len(model.branches.start)] for each in polygons.region.branch_flows(model))
        for wide, feeders in taper_rows(model.problem, model.branches, *flows):
            add_row(model.place[wide], model.place[feeders], 0.0)
    for design in rejected:
        add_row(model.first_place[: len(design)] + design, places[:0], len(design) - 1)
    return programme
