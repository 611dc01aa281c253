"""The algorithm that both releases gave as an example."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Climber:
    """From the largest sizes, keep the best of some random one-size steps."""

    batch: int
    pipes: int

    def run(self, search):
        largest = search.problem.option_counts - 1
        search.evaluate(largest)
        for _ in range(500):
            designs = np.tile(search.best.design, (self.batch, 1))
            for design in designs:
                chosen = search.rng.choice(len(design), self.pipes)
                design[chosen] += search.rng.choice([-1, 1], self.pipes)
            search.evaluate(designs.clip(0, largest))
