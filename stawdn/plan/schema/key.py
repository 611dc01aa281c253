"""One row of the schema: what a key takes, what it is for and what it means."""

from dataclasses import dataclass
from typing import Any, Literal

from omegaconf import MISSING

# What a key takes. This decides whether an unquoted 1e2 is a number or text.
Kind = Literal[
    "whole",  # a whole number
    "number",
    "flag",  # true or false
    "quantity",  # a number with or without a unit, a time, or a mapping or a table of them
    "name",
    "text",  # any text, in which commas and brackets need no quotes
    "uri",  # likewise, but ~ is the home folder
    "path",  # a file, a folder, or the name of something that ships with stawdn
    "names",  # a list of names
    "list",
    "other",  # a mapping, or any other value
]
# What a key is for.
KeyRole = Literal[
    "result",  # it shapes the results of a run
    "algorithm",  # it belongs to whichever algorithm refers to it
    "source",  # it says where a problem's files are, or what the problem is called
    "operation",  # it says how and where to run, and never changes a result
]


@dataclass(frozen=True)
class Key:
    """One key of a config, a command, a problem file or a study file.

    Attributes:
        kind: What it takes.
        meaning: Its line in the manual's reference of keys, in Markdown and with units.
        role: What it is for.
        default: Its value where no file of conf/ gives one. With None it may be null.
        limits: Its least and greatest value, which `check_values` enforces. A run's own keys
            have none here: algorithms and problems check theirs, also when Python calls them.
        choices: The values that it may have, if they are few.
        column: For "algorithm", its place among those keys in runs.csv.
        otherwise: For the manual: what holds if it is not given, unless that is one plain value
            in conf/ or in `default`.
    """

    kind: Kind
    meaning: str
    role: KeyRole = "result"
    default: Any = MISSING
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    column: int = 0
    otherwise: str = ""
