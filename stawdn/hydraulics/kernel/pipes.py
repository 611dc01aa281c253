"""Puts the pipes of eight designs into a kernel's lanes, and closes those that a loading shuts."""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.headloss import AREA, FIRST_SLOPE, LEAK, RESISTANCE
from stawdn.hydraulics.kernel.arrays import Indices, indices, matrix, starts
from stawdn.hydraulics.kernel.checks import Placing
from stawdn.hydraulics.kernel.jit import helper, inlined
from stawdn.hydraulics.kernel.lanes import down_column, pick, store
from stawdn.network import Floats, Ints

# Powers of two, so that a closure can be undone exactly.
_CLOSED = 2.0**30  # s/m², about EPANET's resistance of a closed pipe
_STIFFER = 2.0**24  # times its first slope


class Catalogue(NamedTuple):
    """The coefficients of every option of every sized link.

    Attributes:
        link: (sized link,): its place in the kernel.
        decision: (sized link,): the decision that chooses its option.
        first_row: (sized link,): the row of `table` that has its first option.
        table: (column, row of `Links.states`): from `HeadLoss.coefficients`.
        varying: The columns, besides resistance and first slope, that differ between options.
    """

    link: Indices
    decision: Indices
    first_row: Indices
    table: Floats
    varying: Ints


def catalogue(placing: Placing, table: Floats) -> Catalogue:
    """A problem's `Catalogue`, from its coefficients by row of `Links.states` and column."""
    links, place = placing.problem.links, placing.layout.place
    sized = np.flatnonzero(links.decision >= 0)
    varies = (table != table[links.first_row[links.row_link]]).any(axis=0)
    varies[AREA] &= len(placing.limited) > 0  # only limits need it
    varies[[RESISTANCE, FIRST_SLOPE]] = False
    return Catalogue(
        link=indices(place[sized]),
        decision=indices(links.decision[sized]),
        first_row=indices(links.first_row[sized]),
        table=matrix(table.T),
        varying=np.flatnonzero(varies),
    )


@inlined
def lay_pipes(catalogue: Catalogue, designs: Ints, pipes: Floats) -> None:
    """Fill `pipes` (column, link, lane) for up to eight `designs` (design, decision)."""
    table, rows, links = catalogue.table, catalogue.table.shape[1], pipes.shape[1]
    for at in range(len(catalogue.link)):
        options = down_column(designs, catalogue.decision[at])
        link, row = catalogue.link[at], catalogue.first_row[at]
        store(pipes, RESISTANCE * links + link, pick(table, RESISTANCE * rows + row, options))
        store(pipes, FIRST_SLOPE * links + link, pick(table, FIRST_SLOPE * rows + row, options))
        for column in catalogue.varying:
            store(pipes, column * links + link, pick(table, column * rows + row, options))


class Closures(NamedTuple):
    """Sets of links to close: set i has those from link[start[i]] up to link[start[i + 1]]."""

    start: Indices
    link: Indices


def closure_rows(closed: list[list[int]], place: Ints) -> Closures:
    """Sets of the problem's links, as `Closures` of a kernel that has them at `place`."""
    return Closures(starts(closed), indices(place[[link for own in closed for link in own]]))


@helper
def set_closed(closures: Closures, row: int, pipes: Floats, lanes: range, is_closed: bool) -> None:
    """Close one set of links in some lanes, or open it again. A pipe that is absent stays so."""
    for at in range(closures.start[row], closures.start[row + 1]):
        link = closures.link[at]
        for lane in lanes:
            if pipes[LEAK, link, lane] == (0.0 if is_closed else _CLOSED):
                pipes[LEAK, link, lane] = _CLOSED if is_closed else 0.0
                pipes[FIRST_SLOPE, link, lane] *= _STIFFER if is_closed else 1 / _STIFFER
