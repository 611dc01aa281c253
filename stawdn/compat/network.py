"""Released names of the network model, in terms of today's."""

from collections.abc import Mapping

from stawdn.files.fields import Field
from stawdn.network.decisions import decisions_of
from stawdn.network.model import Network
from stawdn.network.problem import SizedPipe


def read_decisions(
    statement: Mapping[str, Field], network: Network
) -> tuple[tuple[SizedPipe, ...], list[str]]:
    decisions = decisions_of(statement, network)
    return decisions.pipes, decisions.notes
