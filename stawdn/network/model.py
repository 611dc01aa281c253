"""A water network as EPANET read it, in SI units."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from stawdn.network.inpfile import InpFile
from stawdn.network.units import Units

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

SMALLEST_PIPE = 1e-3  # m; a narrower pipe is a placeholder, and carries no water


class Friction(StrEnum):
    """The friction law of a file, in the order of EPANET's codes."""

    HAZEN_WILLIAMS = "Hazen-Williams"
    DARCY_WEISBACH = "Darcy-Weisbach"
    CHEZY_MANNING = "Chezy-Manning"


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes and links in EPANET's order. Lengths and heads are in m, flows in m³/s."""

    file: InpFile
    units: Units
    friction: Friction
    viscosity: float  # m²/s

    node_ids: tuple[str, ...]
    is_junction: Bools
    elevation: Floats
    coordinates: Floats  # (node, 2); NaN where the file has none

    link_ids: tuple[str, ...]
    start: Ints
    end: Ints
    is_pipe: Bools
    is_open: Bools
    is_switched: Bools  # a check valve, or a link that a control or rule names
    held_node: Ints  # whose pressure a reducing or sustaining valve holds; -1 for other links
    length: Floats
    diameter: Floats
    roughness: Floats
    minor_loss: Floats
    vertices: dict[int, Floats]

    duration: int  # s
    times: Ints  # s; the start of each distinct pattern period
    pattern_step: int  # s
    pattern_start: int  # s
    period: Ints  # for each pattern period of the duration, its place in `times`
    demand: Floats  # (time, node)
    source_head: Floats  # (time, node); meaningful at reservoirs and tanks

    epanet_features: tuple[str, ...]  # what only the EPANET engine can simulate

    @property
    def is_closed_pipe(self) -> Bools:
        """Closed or a placeholder, with no control or rule that could open it."""
        return self.is_pipe & ~self.is_open & ~self.is_switched

    def step_at(self, time: int) -> int:
        """The row of `demand` and `source_head` in force at `time` seconds."""
        elapsed = (time + self.pattern_start % self.pattern_step) // self.pattern_step
        return int(self.period[elapsed])


def clock(seconds: int) -> str:
    """Simulation time as EPANET writes it, such as 7:30."""
    return f"{seconds // 3600}:{seconds % 3600 // 60:02d}"
