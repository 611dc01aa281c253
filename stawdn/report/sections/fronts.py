"""The part of a problem's section that shows fronts of cost against network resilience."""

from functools import partial

from stawdn.errors import counted
from stawdn.intervals import skewed_interval
from stawdn.report.blocks import Block, Column, Figure, Table
from stawdn.report.conclusions.fronts import hypervolumes
from stawdn.report.figures import plots
from stawdn.report.groups import Group


def front_blocks(group: Group) -> list[Block]:
    """The joint front, the runs' own, and their hypervolumes; none if no front was sought."""
    volumes, front = hypervolumes(group), (group.design or {}).get("front")
    if not volumes or not front:
        return []
    joint = Figure(
        "front",
        f"The front of all runs together, with {counted(front['count'], 'point')}. The knee "
        "lies furthest above the line between its ends. The map shows any point's design.",
        partial(plots.joint_front, front=front),
    )
    fronts = {
        entry.label: [
            group.fronts.get(f"{entry.setting('configuration')} {seed}", []) for seed in by_seed
        ]
        for entry, by_seed in list(volumes.items())[: len(plots.COLOURS)]
    }
    attainment = Figure(
        "attainment",
        "Attainment surfaces: what half of the runs reach, from the worst to the best.",
        partial(plots.attainment, fronts=fronts),
    )
    table = Table(
        "hypervolume",
        "The share dominated of all the costs that prices allow, by resilience from 0 to 1.",
        [Column("configuration"), Column("hypervolume", ".5f"), Column("points", ",.0f")],
        [
            (entry.label, skewed_interval([*by_seed.values()]), entry.median("front_points"))
            for entry, by_seed in volumes.items()
        ],
    )
    return [joint, attainment, table] if sum(map(len, fronts.values())) > 1 else [joint, table]
