"""The evaluator for networks with devices, which lays a problem out as the arrays of `period`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import Evaluator, Outcomes
from stawdn.hydraulics.headloss import DARCY, FIRST_SLOPE, FORMULAS, LEAK, lossless
from stawdn.hydraulics.kernel import WIDTH, catalogue, indices, lane_rows, loss_law, work_arrays
from stawdn.hydraulics.pumped.meter import meter_of
from stawdn.hydraulics.pumped.period import Flags, PumpedSystem, StepLog, simulate
from stawdn.hydraulics.pumped.plant import CLOSED, FCV, OPEN
from stawdn.hydraulics.pumped.plant_reader import PlantReader
from stawdn.hydraulics.pumped.schedule import schedule
from stawdn.hydraulics.pumped.solver import InstantSolver, lane_states, scratch_arrays
from stawdn.hydraulics.pumped.wiring import wire
from stawdn.hydraulics.solution import Devices, Levels, Solution
from stawdn.hydraulics.verdict import Leeway
from stawdn.network import Floats, Ints, Pipework, Problem

MAX_ITERATIONS = 60
_SQUARE_STEPS = 2
_DARCY_SQUARE_STEPS = 8  # its true steps cost three times as much, so statuses settle first


class PumpedEvaluator(Evaluator):
    """The compiled solver for networks with devices. What it cannot settle, `epanet` solves."""

    engine, width = "compiled", WIDTH
    epanet: EpanetEvaluator

    def __init__(self, problem: Problem, max_iterations: int = MAX_ITERATIONS) -> None:
        super().__init__(problem, FORMULAS["epanet"])
        network, links, reader = problem.network, problem.links, PlantReader(problem)
        self.epanet = EpanetEvaluator(problem)
        self._devices, self._emitters = reader.plant.devices, reader.emitters
        self._pumps = [reader.device_at[link] for link in network.pumps.tolist()]
        self._layout, plant, wiring = wire(problem, reader.plant, reader.emitters)
        layout, exponent = self._layout, self.headloss.exponent(network.friction)
        self._device_of = wiring.device_of[layout.place]
        checks, placing = self.verdict.compiled("pumped", layout, self._device_of)
        nodes = len(network.node_ids) + len(self._emitters)
        work = work_arrays(layout.topology, len(layout.link), nodes, placing.rows)
        table = self._coefficients(links.row_link, links.states)
        self._lay(work.pipes, table[links.first_row])
        solver = InstantSolver(
            topology=layout.topology,
            law=loss_law(exponent, None if problem.closable.any() else table),
            work=work,
            plant=plant,
            wiring=wiring,
            states=lane_states(plant),
            scratch=scratch_arrays(len(work.step), len(wiring.holders)),
            max_iterations=max_iterations,
            true_law=_DARCY_SQUARE_STEPS if exponent == DARCY else _SQUARE_STEPS,
        )
        self._system = PumpedSystem(
            solver=solver,
            catalogue=catalogue(placing, table),
            schedule=schedule(problem, reader, layout),
            checks=checks,
            meter=meter_of(problem, reader.device_at),
            flags=Flags._make(lane_rows(len(Flags._fields))),
            log=self._empty_log(0),
            per_metre=1 / network.units.length.si,
        )
        # `solve` takes pipes in any state, so it needs the whole law, and room of its own for them.
        own_pipes = work._replace(pipes=lane_rows(*work.pipes.shape[:-1]))
        self._for_solve = solver._replace(law=loss_law(exponent), work=own_pipes)
        self._log_length = np.array([2 * (problem.spans[0].last // plant.clock.step + 1)])

    def eased(self, leeway: Leeway) -> Self:
        other = super().eased(leeway)
        checks, _ = other.verdict.compiled("pumped", self._layout, self._device_of)
        system = self._system._replace(checks=checks)
        return other._changed(_system=system, epanet=self.epanet.eased(leeway))

    def with_loadings(self, loadings: Sequence[int]) -> Self:
        chosen = self._system.schedule._replace(loadings=np.array(loadings))
        system, epanet = self._system._replace(schedule=chosen), self.epanet.with_loadings(loadings)
        return super().with_loadings(loadings)._changed(_system=system, epanet=epanet)

    def violations(self, designs: Ints, rho: float) -> Floats:
        return self.outcomes(designs, rho).violation

    def outcomes(self, designs: Ints, rho: float, enough: Floats | None = None) -> Outcomes:
        if enough is None or not len(self.problem.network.tanks.node):
            enough = np.full(len(designs), np.inf)
        energy, violation = np.empty((2, len(designs)))
        simulate(self._system, np.ascontiguousarray(designs), float(rho), enough, energy, violation)
        if len(unsettled := np.flatnonzero(np.isnan(violation))):
            self.counts["unsettled"] += len(unsettled)
            energy[unsettled], violation[unsettled] = self.epanet.outcomes(designs[unsettled], rho)
        if self.observer and (chosen := self.observer.choose(violation)) is not None:
            solution = self.solve(self.problem.pipework(designs[chosen]))
            if solution.balanced:
                self.observer.see(designs[chosen], self.verdict.excesses(solution))
        return Outcomes(energy, violation)

    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Solution:
        no_sizing = self._system.catalogue._replace(link=indices([]))  # the pipes are laid here
        system = self._system._replace(solver=self._for_solve, catalogue=no_sizing)
        every_link = np.arange(len(self.problem.links.start))
        self._lay(system.solver.work.pipes, self._coefficients(every_link, pipes, stretch))
        design, violation = np.zeros((1, len(self.problem.option_counts)), np.int64), np.empty(1)
        while True:
            log = self._empty_log(self._log_length[0])
            simulate(
                system._replace(log=log), design, 1.0, np.full(1, np.inf), np.empty(1), violation
            )
            if np.isnan(violation[0]):
                self.counts["unsettled"] += 1
                return self.epanet.solve(pipes, stretch)
            if log.steps[0] <= len(log.time):
                return self._solution(pipes, log)
            self._log_length[0] = 2 * log.steps[0]

    def _coefficients(self, links: Ints, pipes: Pipework, stretch: Floats | float = 1.0) -> Floats:
        """As `HeadLoss.coefficients`, but what shuts a device is its status.

        Pumps and valves have no loss as pipes.
        """
        network, original = self.problem.network, self.problem.links.original[links]
        switched = network.is_switched[original] & (original == links)
        pipes = replace(pipes, is_open=pipes.is_open | switched)
        table = self.headloss.coefficients(self.problem, links, pipes, stretch)
        table[:, [LEAK, FIRST_SLOPE]] *= network.is_pipe[original, None]
        return table

    def _lay(self, pipes: Floats, table: Floats) -> None:
        """Fill every lane of a kernel's `pipes` from coefficients by link."""
        pipes[:] = self._layout.in_every_lane(np.vstack([table, lossless(len(self._emitters))]))

    def _empty_log(self, steps: int) -> StepLog:
        """A log with room for some steps."""
        return StepLog(
            steps=np.zeros(1, np.int64),
            loading=np.empty(steps, np.int64),
            time=np.empty(steps, np.int64),
            head=np.empty((steps, len(self.problem.network.node_ids))),
            flow=np.empty((steps, len(self._layout.link))),
            status=np.empty((steps, len(self._devices)), np.int64),
            setting=np.empty((steps, len(self._devices))),
            slope=np.empty((steps, len(self._devices))),
        )

    def _solution(self, pipes: Pipework, log: StepLog) -> Solution:
        """The steps of a log, in the problem's order of links."""
        problem, network, links = self.problem, self.problem.network, self.problem.links
        loading, time = log.loading[: log.steps[0]], log.time[: log.steps[0]]
        levels = Levels(loading, time, log.head[: len(time), network.tanks.node])
        is_checked = problem.is_checked(loading, time)
        is_kept = is_checked | (loading < problem.own_loadings)
        rows = slice(len(time)) if is_kept.all() else np.flatnonzero(is_kept)
        loading, time, link = loading[rows], time[rows], self._devices["link"]

        flow = (log.flow[rows] * self._layout.sign).take(self._layout.place, axis=1)
        flow[:, link] *= log.status[rows] > CLOSED
        flow, emitted = np.split(flow, [len(links.start)], axis=1)
        demand = problem.demands(loading, time)
        demand[:, self._emitters] += emitted
        for ends, sign in ((links.start, -1), (links.end, 1)):
            for at_source in np.flatnonzero(~network.is_junction[ends]).tolist():
                demand[:, ends[at_source]] += sign * flow[:, at_source]

        is_link, is_meter = link < len(links.start), self._devices["kind"] == FCV
        status, setting = np.full(flow.shape, OPEN, np.int8), np.zeros(flow.shape)
        status[:, link[is_link]] = log.status[rows][:, is_link]
        setting[:, link[is_meter]] = log.setting[rows][:, is_meter].clip(min=0)
        slopes, speed = log.slope[rows][:, is_link], log.setting[rows][:, self._pumps]
        devices = Devices(status, setting, levels, (link[is_link], slopes), speed)
        time = time + problem.time_shifts[loading]
        return Solution(
            problem, pipes, loading, time, log.head[rows], flow, demand, True, devices=devices
        ).only_checked(is_checked[rows])
