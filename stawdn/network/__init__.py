"""The sizing problem: a network, the options of its pipes and its loadings, read from files.

The layers above import the model from here. `statement.load_problem` builds it.
"""

from stawdn.network.designs.filed import filed_design, filed_pipework, price_as_filed
from stawdn.network.designs.front import front_rows, read_point
from stawdn.network.designs.tables import bill_of_quantities, chosen_options, design_rows
from stawdn.network.energy.tariff import DAYS_A_YEAR, LEAST_EFFICIENCY, Energy
from stawdn.network.inp.toolkit import (
    FEET_CFS_PER_HP,
    FIRST_ERROR,
    IS_CLOSED,
    IS_OPEN,
    KW_PER_HP,
    OF_LINK,
    OF_NODE,
    REINITIALISE_FLOWS,
    SET_CLOSED,
    AnalysisOption,
    Control,
    Count,
    FirstStatus,
    Link,
    LinkState,
    LinkType,
    Node,
    NodeType,
    Project,
    Refusal,
    RuleAction,
    Time,
)
from stawdn.network.inp.writer import design_text, twin_ids, write
from stawdn.network.loading import Fire, Loading
from stawdn.network.model import SMALLEST_PIPE, Bools, Floats, Friction, Ints, Network, clock
from stawdn.network.problem import Action, PipeRules, Pipework, Problem
from stawdn.network.units import CFS, LENGTHS, Unit, Units

__all__ = [
    "CFS",
    "DAYS_A_YEAR",
    "FEET_CFS_PER_HP",
    "FIRST_ERROR",
    "IS_CLOSED",
    "IS_OPEN",
    "KW_PER_HP",
    "LEAST_EFFICIENCY",
    "LENGTHS",
    "OF_LINK",
    "OF_NODE",
    "REINITIALISE_FLOWS",
    "SET_CLOSED",
    "SMALLEST_PIPE",
    "Action",
    "AnalysisOption",
    "Bools",
    "Control",
    "Count",
    "Energy",
    "Fire",
    "FirstStatus",
    "Floats",
    "Friction",
    "Ints",
    "Link",
    "LinkState",
    "LinkType",
    "Loading",
    "Network",
    "Node",
    "NodeType",
    "PipeRules",
    "Pipework",
    "Problem",
    "Project",
    "Refusal",
    "RuleAction",
    "Time",
    "Unit",
    "Units",
    "bill_of_quantities",
    "chosen_options",
    "clock",
    "design_rows",
    "design_text",
    "filed_design",
    "filed_pipework",
    "front_rows",
    "price_as_filed",
    "read_point",
    "twin_ids",
    "write",
]
