"""What the keys of a problem statement take and mean, with those that say how to read a table.

Which key may stand where is for `network/keys.py` to say.
"""

from dataclasses import replace

from stawdn.plan.schema.key import Key

REQUIRED = "required"

# By word. A word takes the same at any depth: `min_pressure` is a quantity in a loading too.
STATEMENT_WORDS = {
    # The files
    "inp": Key("path", "The EPANET file.", "source", otherwise=REQUIRED),
    "costs": Key(
        "path",
        "The price list: a file, or a mapping of the keys of a table.",
        "source",
        otherwise="required for sizing",
    ),
    "data": Key(
        "path",
        "The folder from which the statement's paths start.",
        "source",
        otherwise="the problem file's folder",
    ),
    "name": Key("text", "The problem's name in reports.", "source", otherwise="its file's name"),
    "encoding": Key(
        "other",
        "The files' code page, such as `cp1251`.",
        "source",
        otherwise="UTF-8 or UTF-16, or else Windows-1252 or GBK",
    ),
    "best_known": Key(
        "quantity",
        "The best known cost under each head-loss formula, as in `{epanet: 903620}`. Reports "
        "compare with it, and no search sees it.",
        "source",
    ),
    "crs": Key("other", "The system of the file's coordinates, such as `EPSG:25832`.", "source"),
    "edits": Key(
        "other",
        "Lines of the EPANET file to replace or remove on reading, as in "
        "`{PUMPS: {70: remove}, RESERVOIRS: {1: 86.61}}`.",
    ),
    # The decisions
    "decisions": Key(
        "list", "In place of `pipes`: groups of pipes, each with its own actions and prices."
    ),
    "pipes": Key("list", "The pipes to size.", otherwise="every open or placeholder pipe"),
    "except": Key("list", "Pipes to leave out of `pipes`."),
    "actions": Key(
        "list",
        "What may be done with each pipe: `new` or `replace` (lay it in a size from the list), "
        "`none` (do not build it), `keep`, `clean`, or `duplicate` (lay a pipe beside it).",
        otherwise="`new`",
    ),
    "roughness": Key(
        "quantity",
        "The roughness of a pipe that is laid, unless the price list gives one.",
        otherwise="the pipe's own",
    ),
    "same_size": Key("flag", "Whether all these pipes get one option.", otherwise="`false`"),
    "duplicates": Key("list", "Pipes in the file that are placeholders for the duplicates."),
    "duplicate_costs": Key("path", "The price list of duplicates.", otherwise="`costs`"),
    "cleaning_costs": Key("path", "The price of cleaning a pipe, by its present size."),
    "cleaned_roughness": Key("quantity", "The roughness of a pipe once it is cleaned."),
    # The limits
    "min_pressure": Key(
        "quantity", "The least pressure at a junction.", otherwise="it or `min_head` is required"
    ),
    "min_head": Key("quantity", "The least head at a junction."),
    "max_pressure": Key("quantity", "The greatest pressure at a junction."),
    "max_velocity": Key("quantity", "The greatest velocity in a pipe."),
    "max_gradient": Key(
        "quantity", "The greatest head loss in a pipe, per 1,000 of length or as in `2 m/km`."
    ),
    "min_velocity": Key(
        "quantity",
        "The velocity that each sized pipe must reach at some time of some loading, if it carries "
        "water.",
    ),
    "min_diameter": Key("quantity", "The least nominal diameter that may be laid."),
    "taper": Key(
        "flag",
        "With `true`, no sized pipe may be wider than all the pipes that bring water to it.",
        otherwise="`false`",
    ),
    "min_supply": Key(
        "quantity",
        "Under pressure-driven demand, the share of each demand that must be delivered.",
        otherwise="`1`",
    ),
    "exempt": Key("list", "Junctions to which the pressure limits do not apply."),
    "demand_nodes_only": Key(
        "flag", "Whether only junctions with a demand have a minimum.", otherwise="`false`"
    ),
    "time": Key(
        "quantity",
        "When the limits must hold: at `all` steps, at the `peak` of total demand, or at a moment "
        "such as `7:30`.",
        otherwise="`all`",
    ),
    # The guards
    "pressure_floor": Key(
        "quantity",
        "A guard: the least pressure at a junction that has no minimum, exempt ones included. "
        "`null` turns it off.",
        otherwise="`0`",
    ),
    "refill_tanks": Key(
        "flag",
        "A guard: each tank must end the period no lower than it began, and never run dry.",
        otherwise="`true`",
    ),
    "valve_flows": Key(
        "flag", "A guard: each flow control valve must pass its setting.", otherwise="`true`"
    ),
    # The loadings
    "loadings": Key(
        "list",
        "The patterns of demand that a design must serve, each with its own keys.",
        otherwise="the file's demands",
    ),
    "demand": Key("quantity", "Demands that replace the file's."),
    "extra_demand": Key("quantity", "Demands on top of the file's."),
    "demand_multiplier": Key("quantity", "A factor on the file's demands.", otherwise="`1`"),
    "start": Key("quantity", "When the extra demand begins.", otherwise="`0:00`"),
    "duration": Key("quantity", "How long the extra demand lasts.", otherwise="to the end"),
    "closed": Key("list", "Links that stay shut, whatever the file's controls say."),
    "levels": Key("quantity", "The tanks' first levels, by id.", otherwise="the file's"),
    "settings": Key(
        "quantity",
        "Pumps' speeds and valves' settings, as in `{V2: 35}`. The file's controls still act on "
        "them.",
        otherwise="the file's",
    ),
    "share": Key("quantity", "The part of the year that it stands for, where energy is priced."),
    # The standard
    "fire": Key("other", "A fire at one hydrant at a time."),
    "hydrants": Key(
        "list",
        "The junctions at which a fire is checked, as ids or as `{tag: Hydrant}`.",
        otherwise="those that `flow` names, or else every junction with a demand",
    ),
    "flow": Key(
        "quantity",
        "The flow that the fire adds: one number, or a mapping by node. It is drawn in full, also "
        "under pressure-driven demand.",
        otherwise=REQUIRED,
    ),
    "outages": Key(
        "other",
        "One pipe out of service at a time. `all` and `[P2, P3]` are short for its `pipes`.",
    ),
    # Energy
    "energy": Key("other", "What pumping costs, which is then added to the cost of the pipes."),
    "years": Key("quantity", "The years for which pumping is paid.", otherwise=REQUIRED),
    "discount_rate": Key(
        "quantity",
        "The yearly rate, as `4%` or `0.04`. Each year's bill is paid at its end.",
        otherwise="`0`",
    ),
    "price": Key(
        "quantity",
        "The price of a kWh in the price list's currency, for every pump at all times.",
        otherwise="the file's prices and tariff patterns",
    ),
    "efficiency": Key(
        "quantity",
        "The efficiency of every pump at all flows, as `75%` or `0.75`.",
        otherwise="the file's efficiency and curves",
    ),
    "demand_charge": Key(
        "quantity",
        "The price of each kW of the pumps' highest joint power, **for each day**.",
        otherwise="the file's",
    ),
    "deliveries": Key(
        "quantity",
        "The mean inflow that a reservoir must get, as in `{Upper: 30 L/s}`. A negative one lets "
        "it be drawn on.",
        otherwise="what the file's own sizes deliver",
    ),
    "skip_rows": Key("list", "Lines of the table to leave out."),
}


def _placed(name: str, meaning: str, otherwise: str = "") -> dict[str, Key]:
    """The row of a word that has a meaning of its own at one place, such as "fire.time"."""
    word = STATEMENT_WORDS[name.rpartition(".")[2]]
    return {f"network.{name}": replace(word, meaning=meaning, otherwise=otherwise)}


def _of_a_case(section: str) -> dict[str, Key]:
    """The rows that `fire` and `outages` have alike."""
    return {
        **_placed(f"{section}.loadings", "The loadings that it stands on.", "the ordinary ones"),
        **_placed(f"{section}.demand_multiplier", "A factor on all that the loading draws.", "`1`"),
        **_placed(f"{section}.exempt", "Junctions that have no minimum in it.", "the loading's"),
        **_placed(f"{section}.min_supply", STATEMENT_WORDS["min_supply"].meaning, "the loading's"),
    }


# By dotted key, the words that mean something else at one place.
PLACED_WORDS = {
    **_placed("loadings.name", "Its name in messages and reports.", "its number"),
    **_of_a_case("fire"),
    **_placed(
        "fire.min_pressure",
        "The least pressure at the hydrant and at every demand. An exempt hydrant must still give "
        "its flow at a pressure of 0.",
        REQUIRED,
    ),
    **_placed("fire.time", "When the fire begins.", "the loading's peak"),
    **_placed(
        "fire.duration", "How long it burns. No tank may run dry before it ends.", "one instant"
    ),
    **_of_a_case("outages"),
    **_placed("outages.pipes", "The pipes to close in turn.", "`all`"),
    **_placed("outages.min_pressure", "The least pressure while a pipe is out.", "the loading's"),
    **_placed(
        "outages.time",
        "The network runs as usual until then; the pipe closes, and the limits are checked at that "
        "moment. With `all`, it is closed from 0:00 and every step is checked.",
        "the problem's `time`",
    ),
    "network.outages.duplicates": Key(
        "flag",
        "Whether the duplicate that a design may lay beside each pipe is closed in turn too.",
        otherwise="`false`",
    ),
}

# The keys that say how to read a table. Their values are text, which the table's reader types.
TABLE_WORDS = {
    "file": "The CSV, TSV or xlsx file.",
    "sheet": "The workbook's sheet, which may be a hidden one.",
    "header_row": "The line of the header, or 0 if there is none.",
    "skip_rows": STATEMENT_WORDS["skip_rows"].meaning,
    "hidden_rows": "With `true`, a workbook's hidden and filtered rows are read too.",
    "decimal": 'The decimal mark: `"."` or `","`.',
    "where": "Keeps only the rows with these values, as in `{material: PVC}`. A column goes by "
    "its header or its meaning, a value may be a list, and a row must match every entry.",
    "column": "The column of the main value: the price, the limit, the demand, or a design's size.",
    "unit": "The unit of that value, such as `per 6 m` or `bar`.",
    "id_column": "The column of the ids of nodes or pipes.",
    "action_column": "The column of a design's actions.",
    "diameter_column": "The column of the inner diameter.",
    "outside_column": "The column of the outside diameter.",
    "nominal_column": "The column of the nominal size.",
    "diameter_unit": "The unit of those three.",
    "wall_column": "The column of the wall's thickness.",
    "wall_unit": "Its unit.",
    "sdr_column": "The column of the SDR, which is the outside diameter over the wall.",
    "sdr": "One SDR for every size.",
    "roughness_column": "The column of the roughness.",
    "roughness_unit": "Its unit, under Darcy-Weisbach.",
    "class_column": "The column of the pressure class or rating.",
    "class_unit": "Its unit.",
    "length_column": "The column of the length of the piece that is priced.",
    "length_unit": "Its unit.",
    "material_column": "The column of the material.",
    "name_column": "The column of the trade name.",
}
