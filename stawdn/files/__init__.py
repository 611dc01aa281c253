"""Reads users' files as text, tables, YAML and quantities with units. It knows nothing of pipes.

The layers above import what they need from here.
"""

from stawdn.files.csv_output import Row, csv_text
from stawdn.files.fields import NULLABLE, Field
from stawdn.files.ids import Ids, separated
from stawdn.files.secrets import is_secret, redact, redacting, remember, without_login
from stawdn.files.tables.amounts import decimal_mark, parse_amount
from stawdn.files.tables.grids import GridRow, read_grids
from stawdn.files.tables.headers import Basis, Header, grades_in, parse_header
from stawdn.files.tables.listings import Listing
from stawdn.files.tables.locating import Fits, cell_text, is_number, same
from stawdn.files.tables.sources import Source
from stawdn.files.tables.table import Column, InputTable
from stawdn.files.text import Text, read_text
from stawdn.files.times import DAY, parse_duration, parse_time_of_day
from stawdn.files.units import (
    BAR_PER_PSI,
    DIAMETER,
    FLOW,
    FOOT,
    GRADIENT,
    KPA_PER_PSI,
    LENGTH,
    PRESSURE,
    PRESSURE_GRADIENT,
    PSI_PER_FOOT,
    SHARE,
    UNITS,
    VELOCITY,
    Measure,
)
from stawdn.files.yaml import (
    MAX_CHARACTERS,
    MAX_DEPTH,
    Bare,
    brief,
    interpolation_fault,
    no_value,
    parse_yaml,
    read_mapping,
    read_yaml,
)

__all__ = [
    "BAR_PER_PSI",
    "DAY",
    "DIAMETER",
    "FLOW",
    "FOOT",
    "GRADIENT",
    "KPA_PER_PSI",
    "LENGTH",
    "MAX_CHARACTERS",
    "MAX_DEPTH",
    "NULLABLE",
    "PRESSURE",
    "PRESSURE_GRADIENT",
    "PSI_PER_FOOT",
    "SHARE",
    "UNITS",
    "VELOCITY",
    "Bare",
    "Basis",
    "Column",
    "Field",
    "Fits",
    "GridRow",
    "Header",
    "Ids",
    "InputTable",
    "Listing",
    "Measure",
    "Row",
    "Source",
    "Text",
    "brief",
    "cell_text",
    "csv_text",
    "decimal_mark",
    "grades_in",
    "interpolation_fault",
    "is_number",
    "is_secret",
    "no_value",
    "parse_amount",
    "parse_duration",
    "parse_header",
    "parse_time_of_day",
    "parse_yaml",
    "read_grids",
    "read_mapping",
    "read_text",
    "read_yaml",
    "redact",
    "redacting",
    "remember",
    "same",
    "separated",
    "without_login",
]
