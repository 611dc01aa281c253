"""A design standard's `fire` and `outages`, as further loadings: its cases."""

from collections.abc import Mapping

from stawdn.files.fields import Field
from stawdn.network.fires import with_fires
from stawdn.network.outages import with_outages
from stawdn.network.problem import Problem


def with_standard(problem: Problem, statement: Mapping[str, Field]) -> Problem:
    """The problem with the cases that the statement asks for, after its own loadings."""
    for key, add in (("outages", with_outages), ("fire", with_fires)):  # a fire may lengthen it
        if key in statement and str(statement[key].value).lower() != "false":
            problem = add(problem, statement[key], statement)
    return problem
