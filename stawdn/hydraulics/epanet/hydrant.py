"""A fire's flow under pressure-driven demand, which EPANET would cut back like any other."""

from stawdn.network import OF_NODE, Count, Link, LinkType, Network, Node, NodeType, Project

_DEPTH = 1000.0  # m by which the outlet lies lower than any pressure would cut its flow back
_LENGTH, _DIAMETER = 100.0, 0.6  # m


class FireHose:
    """A pipe from the hydrant to an outlet so low that it always gets its whole demand.

    Attributes:
        outlet: EPANET's number for that node, which is the last junction. Adding it has raised
            the number of each tank and reservoir by one.
    """

    def __init__(self, network: Network, project: Project) -> None:
        assert network.pressure_driven is not None
        self._project, units = project, network.units
        self.outlet = _add_junction(project, "~outlet~")
        lowest = network.elevation.min() - network.pressure_driven.full - _DEPTH
        project("setnodevalue", self.outlet, Node.ELEVATION, lowest / units.length.si)
        self._hydrant: int | None = None
        self._pipe = project(
            "addlink", "~hose~", LinkType.PIPE, project("getnodeid", 1), "~outlet~"
        )
        project("setlinkvalue", self._pipe, Link.LENGTH, _LENGTH / units.length.si)
        project("setlinkvalue", self._pipe, Link.DIAMETER, _DIAMETER / units.diameter.si)
        project("setlinkvalue", self._pipe, Link.INITIAL_STATUS, 0.0)

    def connect(self, hydrant: int | None) -> None:
        """Before a simulation, join it shut to the node with that number, or to none."""
        if hydrant != self._hydrant:
            self._hydrant = hydrant
            self._project("closeH")
            self._project("setlinknodes", self._pipe, hydrant or 1, self.outlet)
            self._project("openH")

    def open(self) -> None:
        """Open it during a simulation, when the fire begins."""
        self._project("setlinkvalue", self._pipe, Link.STATUS, 1.0)


def _add_junction(project: Project, name: str) -> int:
    """Add a junction, and return its number.

    EPANET renumbers the tanks and reservoirs in its rules, but misses the first of them.
    """
    number = project("addnode", name, NodeType.JUNCTION)
    for rule in range(1, project("getcount", Count.RULES) + 1):
        for premise in range(1, project("getrule", rule)[0] + 1):
            if project("getpremise", rule, premise)[1:3] == [OF_NODE, number]:
                project("setpremiseindex", rule, premise, number + 1)
    return number
