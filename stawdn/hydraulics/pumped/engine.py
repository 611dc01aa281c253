"""The compiled engine for networks with devices. What it cannot settle, EPANET solves."""

import copy
from typing import Any, Self

import numpy as np

from stawdn.hydraulics.cholesky import indices
from stawdn.hydraulics.epanet_engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.friction import loss_law
from stawdn.hydraulics.headloss import DARCY, FIRST_SLOPE, FORMULAS, LEAK
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.pumped.balance import Machine
from stawdn.hydraulics.pumped.period import Checks, Log, Pumped, simulate
from stawdn.hydraulics.pumped.reading import Reading
from stawdn.hydraulics.pumped.records import AT_PEAK, CLOSED, FCV, OPEN, Lanes, Scratch
from stawdn.hydraulics.pumped.schedule import schedule
from stawdn.hydraulics.pumped.wiring import wire
from stawdn.hydraulics.simd import WIDTH
from stawdn.hydraulics.solution import Levels, Simulation
from stawdn.hydraulics.tables import (
    aligned,
    catalogue,
    limited_links,
    matrix,
    pipe_rules,
    work_arrays,
    zone_gates,
)
from stawdn.hydraulics.verdict import Leeway
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Pipework, Problem

MAX_ITERATIONS = 60
_SQUARE_STEPS = (2, 8)  # Darcy-Weisbach's steps cost three times as much, so statuses settle first


class PumpedEvaluator(Evaluator):
    """Its `referee` has the last word on a design, at both of the verdict's accuracies.

    Attributes:
        epanet: Solves what does not settle.
    """

    engine = "compiled"
    width = WIDTH

    def __init__(self, problem: Problem, max_iterations: int = MAX_ITERATIONS) -> None:
        super().__init__(problem, FORMULAS["epanet"])
        self.referee = self.epanet = EpanetEvaluator(problem)
        self._least = np.inf
        self._reading = reading = Reading(problem)
        tree, layout, plant, wiring = wire(problem, reading.plant, reading.emitters)
        self._layout, links, topology = layout, problem.links, layout.topology
        table = self._coefficients(links.row_link, links.states)
        self._limited, ratings = limited_links(self.verdict)
        meters = plant.devices["kind"] == FCV
        nodes = len(problem.network.node_ids) + len(reading.emitters)
        work = work_arrays(topology, len(layout.link), nodes, len(self._limited) + meters.sum())
        self._lay(work.pipes, table[links.first_row])
        exponent = self.headloss.exponent(problem.network.friction)
        devices, tanks, loops = len(plant.devices), len(plant.tanks), len(work.step)
        holders = np.flatnonzero(plant.devices["held"] >= 0)
        lanes = Lanes._make(
            [
                np.zeros((devices, WIDTH), np.int64),
                *(aligned(rows, WIDTH) for rows in [devices] * 5 + [tanks] * 3),
                *(np.zeros(shape, np.int64) for shape in (tanks, WIDTH, (devices, 2), devices)),
            ]
        )
        scratch = Scratch(
            drive=aligned(loops, WIDTH),
            spare=aligned(loops, WIDTH),
            response=aligned(len(holders), loops, WIDTH),
            holders=holders,
            order=holders.copy(),
            small=np.zeros((len(holders), len(holders) + 1)),
            flags=aligned(AT_PEAK + 1, WIDTH),
        )
        law, true_law = (
            loss_law(exponent, None if problem.closable.any() else table),
            _SQUARE_STEPS[exponent == DARCY],
        )
        machine = Machine(
            topology, law, work, plant, wiring, lanes, scratch, max_iterations, true_law
        )
        checks = Checks(
            limited=indices(layout.place[self._limited]),
            valve_row=len(work.worst) - meters.cumsum(),
            gates=zone_gates(problem, layout.place, layout.sign),
            ratings=ratings,
            per_metre=1 / problem.network.units.length.si,
            rules=pipe_rules(problem, layout, self._limited),
            **self._bounds(),
        )
        sizes = catalogue(problem, layout.place, table, velocities=len(self._limited) > 0)
        self._system = Pumped(
            machine, sizes, schedule(problem, reading, tree, layout), checks, self._log(0)
        )
        single = work._replace(pipes=aligned(*work.pipes.shape))
        self._single = self._system._replace(
            machine=machine._replace(law=loss_law(exponent), work=single),
            catalogue=sizes._replace(link=indices([])),
        )
        self._rows = 2 * sum(span.last // reading.clock.step + 1 for span in problem.spans[:1])

    def eased(self, leeway: Leeway) -> Self:
        other = super().eased(leeway)
        other.referee = other.epanet = self.epanet.eased(leeway)
        other._least = np.inf
        other._system = self._system._replace(
            checks=self._system.checks._replace(**other._bounds())
        )
        return other

    def attend(self, loadings: list[int]) -> None:
        super().attend(loadings)
        self.epanet = copy.copy(self.epanet)
        self.epanet.attend(loadings)
        chosen = self._system.schedule._replace(order=np.array(loadings))
        self._system, self._single = (
            s._replace(schedule=chosen) for s in (self._system, self._single)
        )

    def violations(self, designs: Ints, rho: float) -> Floats:
        violation = np.empty(len(designs))
        simulate(self._system, np.ascontiguousarray(designs), float(rho), violation)
        if len(unsettled := np.flatnonzero(np.isnan(violation))):
            self.counts["unsettled"] += len(unsettled)
            violation[unsettled] = self.epanet.violations(designs[unsettled], rho)
        if self.watch and self._least > 0 and len(designs):
            self._show(designs, violation)
        return violation

    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Simulation:
        every_link = np.arange(len(self.problem.links.start))
        self._lay(self._single.machine.work.pipes, self._coefficients(every_link, pipes, stretch))
        design, violation = np.zeros((1, len(self.problem.option_counts)), np.int64), np.empty(1)
        while True:
            log = self._log(self._rows)
            simulate(self._single._replace(log=log), design, 1.0, violation)
            if np.isnan(violation[0]):
                self.counts["unsettled"] += 1
                return self.epanet.solve(pipes, stretch)
            if log.rows[0] <= self._rows:
                return self._simulation(log)
            self._rows = 2 * int(log.rows[0])

    def _show(self, designs: Ints, violation: Floats) -> None:
        """Until a design is feasible, `watch` sees lone designs and the best of a batch so far."""
        assert self.watch is not None
        at = int(violation.argmin())
        if violation[at] > 0 and (len(designs) == 1 or violation[at] < self._least):
            solution = self.solve(pipes := self.problem.pipework(designs[at]))
            if solution.balanced:
                self.watch(
                    designs[at], self.verdict.excesses(Solved(self.problem, pipes, solution))
                )
        self._least = min(self._least, violation[at])

    def _coefficients(self, links: Ints, pipes: Pipework, stretch: Floats | float = 1.0) -> Floats:
        """What shuts a device is its status. Pumps and valves have no loss as pipes."""
        network, original = self.problem.network, self.problem.links.original[links]
        switched = network.is_switched[original] & (original == links)
        pipes = Pipework(pipes.diameter, pipes.roughness, pipes.is_open | switched)
        table = self.headloss.coefficients(self.problem, links, pipes, stretch)
        table[:, [LEAK, FIRST_SLOPE]] *= network.is_pipe[original, None]
        return table

    def _lay(self, pipes: Floats, table: Floats) -> None:
        emitters = np.tile(np.array([0, 0, 0, 0, 1, 1e-4, 1]), (len(self._reading.emitters), 1))
        pipes[:] = np.vstack([table, emitters])[self._layout.link].T[:, :, None]

    def _bounds(self) -> dict[str, Any]:
        problem, plant, kinds = self.problem, self._reading.plant, self.verdict.guards
        loadings, nodes = problem.loadings, len(problem.network.node_ids)

        def leeway(name: str, places: Ints, count: int, key: str) -> Floats:
            own = next((kind.leeway for kind in kinds if kind.name == name), np.inf)
            off = np.where([getattr(loading, key) for loading in loadings], 0.0, np.inf)
            return matrix((np.zeros((len(loadings), count)) + own)[:, places] + off[:, None])

        links, lasting = len(problem.links.start), [[case.tanks_last] for case in loadings]
        return {
            "min_head": matrix(self.limits.min_head),
            "max_head": matrix(self.limits.max_head),
            "max_velocity": matrix(self.limits.max_velocity[:, self._limited]),
            "refill": leeway("refill_tanks", plant.tanks["node"], nodes, "refill_tanks"),
            "dry": np.where(
                lasting, 0.0, leeway("tank_dry", plant.tanks["node"], nodes, "refill_tanks")
            ),
            "valve": leeway("valve_flows", plant.devices["link"] % links, links, "valve_flows"),
        }

    def _log(self, rows: int) -> Log:
        nodes, layout = len(self.problem.network.node_ids), self._layout
        return Log(
            np.zeros(1, np.int64),
            np.empty((rows, 2), np.int64),
            np.empty((rows, nodes)),
            np.empty((rows, len(layout.link))),
            np.empty((3, rows, len(self._reading.status))),
            np.ascontiguousarray(layout.link),
            layout.sign,
        )

    def _simulation(self, log: Log) -> Simulation:
        problem, network = self.problem, self.problem.network
        links, devices, count = problem.links, self._reading.plant.devices, log.rows[0]
        loading, time = log.when[:count].T
        levels = Levels(loading, time, log.head[:count, network.tanks.node])
        first, last, _ = np.array(problem.spans)[loading].T
        checked = (first <= time) & (time <= last)
        rows = slice(count) if checked.all() else np.flatnonzero(checked)
        flow, (status, setting, slope) = log.flow[rows], log.devices[:, rows]
        flow[:, devices["link"]] *= status > CLOSED
        demand = problem.demands(loading[rows], time[rows])
        demand[:, self._reading.emitters] += flow[:, len(links.start) :]
        flow = flow[:, : len(links.start)]
        for ends, sign in ((links.start, -1), (links.end, 1)):
            for link in np.flatnonzero(~network.is_junction[ends]).tolist():
                demand[:, ends[link]] += sign * flow[:, link]
        shown = time[rows] + problem.time_shifts[loading[rows]]
        solution = Simulation(loading[rows], shown, log.head[rows], flow, demand, True)
        real = devices["link"] < len(links.start)
        solution.state = np.full(flow.shape, OPEN, np.int8)
        solution.state[:, devices["link"][real]] = status[:, real]
        solution.setting = np.zeros(flow.shape)
        meters = devices["kind"] == FCV
        solution.setting[:, devices["link"][meters]] = setting[:, meters].clip(min=0)
        solution.slopes = devices["link"][real], slope[:, real]
        solution.unstable = solution.rough = np.zeros(len(flow), bool)
        solution.levels = levels
        return solution
