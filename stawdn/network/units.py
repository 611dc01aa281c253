"""The units that an EPANET file's numbers are in. Their sizes come from `stawdn.files.units`."""

from dataclasses import dataclass
from typing import NamedTuple

from stawdn.files import (
    BAR_PER_PSI,
    FOOT,
    KPA_PER_PSI,
    PRESSURE,
    PRESSURE_GRADIENT,
    PSI_PER_FOOT,
    UNITS,
    Measure,
)


class Unit(NamedTuple):
    """A unit's name and its size in SI (for pressure, in metres of head)."""

    name: str
    si: float


CFS = UNITS["cfs"].si  # m³/s
LENGTHS = {name: Unit(name, UNITS[name].si) for name in ("mm", "cm", "m", "km", "in", "ft", "mft")}

# In the order of EPANET's codes: each flow unit, and EPANET's rounded count of it in one cfs.
_PER_CFS = {
    **{"cfs": 1.0, "gpm": 448.831, "mgd": 0.64632, "imgd": 0.5382, "afd": 1.9837},
    **{"L/s": 28.317, "L/min": 1699.0, "ML/d": 2.4466},
    **{"m3/h": 101.94, "m3/d": 2446.6, "m3/s": 0.028317},
}
FIRST_SI_FLOW = 5  # the code of L/s; with a lower one, the whole file is in US units


def pressure_units(specific_gravity: float) -> tuple[Unit, ...]:
    """The pressure units in the order of EPANET's codes, as heads of a fluid of that gravity."""
    psi = FOOT / (PSI_PER_FOOT * specific_gravity)
    return (
        Unit("psi", psi),
        Unit("kPa", psi / KPA_PER_PSI),
        LENGTHS["m"],
        Unit("bar", psi / BAR_PER_PSI),
        LENGTHS["ft"],
    )


@dataclass(frozen=True)
class Units:
    """The unit of each kind of number in a user's file.

    Attributes:
        roughness: A length under Darcy-Weisbach; a nameless 1 under the other friction laws.
        epanet_cfs: The flow, in m³/s, that EPANET takes for one cubic foot a second. Its rounded
            factors move heads by up to a millimetre, which is the margin of the best designs.
    """

    flow: Unit
    length: Unit
    diameter: Unit
    pressure: Unit
    roughness: Unit
    epanet_cfs: float
    specific_gravity: float

    @classmethod
    def from_codes(cls, flow: int, pressure: int, gravity: float, *, darcy: bool) -> "Units":
        """The units that EPANET's flow and pressure codes stand for, at that specific gravity."""
        name, per_cfs = list(_PER_CFS.items())[flow]
        length, diameter, rough = ("ft", "in", "mft") if flow < FIRST_SI_FLOW else ("m", "mm", "mm")
        return cls(
            flow=Unit(name, UNITS[name].si),
            length=LENGTHS[length],
            diameter=LENGTHS[diameter],
            pressure=pressure_units(gravity)[pressure],
            roughness=LENGTHS[rough] if darcy else Unit("", 1.0),
            epanet_cfs=UNITS[name].si * per_cfs,
            specific_gravity=gravity,
        )

    @property
    def velocity(self) -> Unit:
        """The unit of velocity: m/s or ft/s."""
        return Unit(f"{self.length.name}/s", self.length.si)

    @property
    def gradient(self) -> Unit:
        """The unit of the head that a pipe loses per 1,000 of its length: m/km or ft/kft."""
        return Unit(f"{self.length.name}/k{self.length.name}", 1e-3)

    def size_of(self, unit: Measure | Unit) -> float:
        """The size of `unit` in SI. A pressure becomes a head of this file's fluid."""
        is_pressure = isinstance(unit, Measure) and unit.kind in (PRESSURE, PRESSURE_GRADIENT)
        return unit.si / self.specific_gravity if is_pressure else unit.si
