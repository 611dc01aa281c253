"""The kinds of limit. To add one, subclass `limit.Limit` in a file here and list it in `KINDS`."""

from stawdn.hydraulics.limits import devices, gradient, pressures, sizes, supply, tanks, velocity
from stawdn.hydraulics.limits.delivery import Delivery
from stawdn.hydraulics.limits.limit import Limit
from stawdn.hydraulics.limits.rating import Rating, RatingAtRest
from stawdn.hydraulics.limits.taper import Taper

KINDS: dict[str, type[Limit]] = {
    kind.name: kind
    for kind in (
        # Stated limits. This one comes first, as its check blanks the heads that mean nothing.
        supply.CutOff,
        pressures.MinPressure,
        pressures.MaxPressure,
        velocity.MaxVelocity,
        supply.MinSupply,
        Rating,
        RatingAtRest,
        sizes.MinDiameter,
        gradient.MaxGradient,
        velocity.MinVelocity,
        Taper,
        tanks.TankLasts,
        # Guards
        pressures.PressureFloor,
        tanks.TankRefill,
        tanks.TankDry,
        devices.ValveFlow,
        Delivery,
        # Caveats
        pressures.NegativePressure,
        devices.PumpHead,
        devices.PumpRunout,
        devices.ValvePressure,
        devices.Unstable,
        tanks.TankBalance,
    )
}
