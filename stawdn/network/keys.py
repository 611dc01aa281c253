"""The keys that a problem statement may have. plan/schema/statement.py has their meanings."""

# The limits of a loading. At the top of a statement, they hold in every loading.
LIMIT_KEYS = (
    *("min_pressure", "min_head", "max_pressure", "max_velocity", "max_gradient"),
    *("exempt", "demand_nodes_only"),
    *("min_supply", "pressure_floor", "refill_tanks", "valve_flows"),
)
# These leave the problem itself unchanged.
LABEL_KEYS = ("name", "data", "encoding", "best_known", "crs")
# The top of a statement.
KEYS = (
    *("inp", "edits", "costs", "pipes", "actions", "roughness", "decisions"),
    *LIMIT_KEYS,
    *("loadings", "time", "fire", "outages", "min_diameter", "min_velocity", "taper"),
    "energy",
    *LABEL_KEYS,
)

# An entry of `decisions`. It inherits those that the top of the statement has too.
DECISION_KEYS = (
    *("pipes", "except", "actions", "costs", "roughness", "same_size", "min_diameter"),
    *("duplicate_costs", "duplicates", "cleaning_costs", "cleaned_roughness"),
)

# What a loading draws, and the state that it puts the network in.
STATE_KEYS = (
    *("demand", "extra_demand", "demand_multiplier"),
    *("start", "duration", "closed", "levels", "settings"),
)
# An entry of `loadings`.
LOADING_KEYS = ("name", "share", *STATE_KEYS, *LIMIT_KEYS)

# The mapping under `energy`.
ENERGY_KEYS = ("years", "discount_rate", "price", "efficiency", "demand_charge", "deliveries")

# What a fire or an outage takes from the loading that it stands on, and the limits it may set.
INHERITED_CASE_KEYS = (
    *STATE_KEYS,
    *("min_pressure", "min_head", "demand_nodes_only", "exempt", "pressure_floor", "min_supply"),
)
CASE_LIMIT_KEYS = ("min_pressure", "max_velocity", "exempt", "min_supply")
# The mappings under `fire` and `outages`.
_CASE_KEYS = (*CASE_LIMIT_KEYS, "demand_multiplier", "time", "loadings")
FIRE_KEYS = ("hydrants", "flow", "duration", *_CASE_KEYS)
OUTAGE_KEYS = ("pipes", "duplicates", *_CASE_KEYS)
