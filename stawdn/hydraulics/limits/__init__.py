"""The kinds of limit. To add one, subclass `limit.Limit` and list it here."""

from stawdn.hydraulics.limits.devices import (
    PumpHead,
    PumpRunout,
    Unstable,
    ValveFlow,
    ValvePressure,
)
from stawdn.hydraulics.limits.limit import Limit
from stawdn.hydraulics.limits.pipes import MaxGradient, MinDiameter, MinVelocity, Taper
from stawdn.hydraulics.limits.pressures import (
    MaxPressure,
    MinPressure,
    NegativePressure,
    PressureFloor,
)
from stawdn.hydraulics.limits.rating import Rating, RatingAtRest
from stawdn.hydraulics.limits.supply import CutOff, MinSupply
from stawdn.hydraulics.limits.tanks import TankBalance, TankDry, TankLasts, TankRefill
from stawdn.hydraulics.limits.velocity import MaxVelocity

KINDS: dict[str, type[Limit]] = {
    kind.name: kind
    for kind in (
        *(CutOff, MinPressure, MaxPressure, MaxVelocity, MinSupply, Rating, RatingAtRest),
        *(MinDiameter, MaxGradient, MinVelocity, Taper, TankLasts),
        *(PressureFloor, TankRefill, TankDry, ValveFlow),
        *(NegativePressure, PumpHead, PumpRunout, ValvePressure, Unstable, TankBalance),
    )
}
