"""The files that a user would write for a town: its network, its price list and its statement."""

import json

from judge.inp import FOOT, PER_FOOT, Units, hours, inp_text, roughness
from judge.town import CLEANING, HOUR, SIZES, STRONG, STRONG_BAR

_PRESSURES = ("min_pressure", "max_pressure", "pressure_floor")
_LENGTHS = ("min_head", "max_velocity", "min_velocity", "levels")
_FLOWS = ("demand", "extra_demand", "flow", "deliveries")


def write_files(town, folder):
    """Gives the statement's path."""
    units = Units(*town.units)
    (folder / "town.inp").write_text(inp_text(town.network, units))
    (folder / "prices.csv").write_text(_prices(town))
    cleaning = "".join(f"{size},{CLEANING}\n" for size in SIZES)
    (folder / "cleaning.csv").write_text(f"diameter_mm,cost_per_m\n{cleaning}")
    decisions = [_decision(town, pipe, units) for pipe in town.actions if pipe not in town.follows]
    files = {"inp": "town.inp", "costs": "prices.csv", "decisions": decisions}
    (folder / "town.yaml").write_text(json.dumps(files | _typed(town.keys, town, units), indent=1))
    return folder / "town.yaml"


def _decision(town, pipe, units):
    followers = [other for other, leader in town.follows.items() if leader == pipe]
    entry = {"pipes": [pipe, *followers], "actions": town.actions[pipe]}
    if "clean" in entry["actions"]:
        cleaned = roughness(town.network, units, is_cleaned=True)
        entry |= {"cleaning_costs": "cleaning.csv", "cleaned_roughness": cleaned}
    return entry | ({"same_size": True} if followers else {})


def _prices(town):
    if town.weak_rating is None:
        return "diameter_mm,cost_per_m\n" + "".join(f"{d},{c}\n" for d, c in SIZES.items())
    classes = ((town.weak_rating * PER_FOOT["BAR"] / FOOT, 1), (STRONG_BAR, STRONG))
    rows = (f"{d},{bar:.7f},{c * more:.2f}\n" for d, c in SIZES.items() for bar, more in classes)
    return "diameter_mm,PN,cost_per_m\n" + "".join(rows)


def _typed(keys, town, units):
    return {key: _value(key, value, town, units) for key, value in keys.items()}


def _value(key, value, town, units):
    """In the file's units; or, where the town has that feature, as an engineer might type it."""
    in_words = "typed units" in town.features
    if key in ("fire", "outages", "energy"):
        return _typed(value, town, units)
    if key == "loadings":
        return [own if isinstance(own, str) else _typed(own, town, units) for own in value]
    if key == "settings":
        return {name: s * units.setting(town.network.links[name].kind) for name, s in value.items()}
    if isinstance(value, dict):
        return {name: _value(key, own, town, units) for name, own in value.items()}
    if isinstance(value, list):
        return ", ".join(value) if in_words else value
    if value is None or isinstance(value, str | bool):
        return value
    if key in ("time", "start"):
        return _time_of_day(value + town.network.clock_start) if in_words else hours(value)
    if key == "duration":
        return f"{value // 60} min" if in_words else hours(value)
    if key == "min_diameter":
        return f"DN{value}" if in_words else value * units.diameter
    if in_words and key in (*_PRESSURES, "min_head", "levels"):
        return f"{value:.8f} m".replace(".", ",")
    if in_words and key in (
        "demand_multiplier",
        "min_supply",
        "discount_rate",
        "efficiency",
        "share",
    ):
        return f"{100 * value}%"
    if in_words and key == "max_gradient":
        return f"{value / 10} ft/100 ft"
    groups = ((_PRESSURES, units.pressure), (_LENGTHS, units.length), (_FLOWS, units.flow))
    return value * next((per for names, per in groups if key in names), 1)


def _time_of_day(seconds):
    hour = seconds // HOUR % 24
    return f"{hour % 12 or 12}:{seconds % HOUR // 60:02d} {'pm' if hour >= 12 else 'am'}"
