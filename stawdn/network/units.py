"""The units of an EPANET file, each as its size in SI."""

from dataclasses import dataclass
from typing import NamedTuple

from stawdn.files.units import PRESSURE, PRESSURE_GRADIENT, Measure

FOOT = 0.3048
INCH = 0.0254
CFS = FOOT**3
_GALLON = 231 * INCH**3
_DAY = 86_400


class Unit(NamedTuple):
    """A unit's name and its size in SI (for pressure, in metres of head)."""

    name: str
    si: float


LENGTHS = {
    "mm": Unit("mm", 1e-3),
    "cm": Unit("cm", 1e-2),
    "m": Unit("m", 1.0),
    "km": Unit("km", 1e3),
    "in": Unit("in", INCH),
    "ft": Unit("ft", FOOT),
    "mft": Unit("mft", FOOT / 1000),
}

# In the order of EPANET's codes: each flow unit, and EPANET's rounded count of it in one cfs.
_FLOWS = (
    (Unit("cfs", CFS), 1.0),
    (Unit("gpm", _GALLON / 60), 448.831),
    (Unit("mgd", 1e6 * _GALLON / _DAY), 0.64632),
    (Unit("imgd", 4546.09 / _DAY), 0.5382),
    (Unit("afd", 43_560 * CFS / _DAY), 1.9837),
    (Unit("L/s", 1e-3), 28.317),
    (Unit("L/min", 1e-3 / 60), 1699.0),
    (Unit("ML/d", 1e3 / _DAY), 2.4466),
    (Unit("m3/h", 1 / 3600), 101.94),
    (Unit("m3/d", 1 / _DAY), 2446.6),
    (Unit("m3/s", 1.0), 0.028317),
)
_US_FLOWS = 5


def pressure_units(specific_gravity: float) -> tuple[Unit, ...]:
    """The pressure units in the order of EPANET's codes, with EPANET's own factors."""
    psi = FOOT / (0.4333 * specific_gravity)
    return (
        Unit("psi", psi),
        Unit("kPa", psi / 6.895),
        LENGTHS["m"],
        Unit("bar", psi / 0.068948),
        LENGTHS["ft"],
    )


@dataclass(frozen=True)
class Units:
    """What the numbers in a user's file mean.

    `epanet_cfs` is the flow, in m³/s, that EPANET takes for one cubic foot a second. Its rounded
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
        """The units that EPANET's flow and pressure codes stand for."""
        unit, per_cfs = _FLOWS[flow]
        length, diameter, rough = ("ft", "in", "mft") if flow < _US_FLOWS else ("m", "mm", "mm")
        return cls(
            flow=unit,
            length=LENGTHS[length],
            diameter=LENGTHS[diameter],
            pressure=pressure_units(gravity)[pressure],
            roughness=LENGTHS[rough] if darcy else Unit("", 1.0),
            epanet_cfs=unit.si * per_cfs,
            specific_gravity=gravity,
        )

    @property
    def velocity(self) -> Unit:
        return Unit(f"{self.length.name}/s", self.length.si)

    @property
    def gradient(self) -> Unit:
        """Of the head that a pipe loses: per 1,000 of its length."""
        return Unit(f"{self.length.name}/k{self.length.name}", 1e-3)

    def size_of(self, unit: Measure | Unit) -> float:
        """In SI. A pressure becomes a head of this file's fluid."""
        is_pressure = isinstance(unit, Measure) and unit.kind in (PRESSURE, PRESSURE_GRADIENT)
        return unit.si / self.specific_gravity if is_pressure else unit.si
