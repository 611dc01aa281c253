"""Limits and demands, from tables and from values with units."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stawdn
from stawdn.files.fields import Field
from stawdn.files.quantities import parse_quantity
from stawdn.files.tables.amounts import parse_amount
from stawdn.files.tables.headers import parse_header
from stawdn.files.times import parse_duration, parse_time_of_day
from stawdn.files.units import parse_unit

from support import town

WATER = 9.80665  # kPa a metre; EPANET's own factor is 0.05% off


def read(folder, key, value):
    if "\n" in value:
        (folder / "table.csv").write_text(value, encoding="utf-8")
        value = folder / "table.csv"
    own = {"loadings": [{key: value}]} if "demand" in key else {key: value}
    (case,) = town(folder, **own).loadings
    found = {"min_pressure": case.min_head[1] - 12, "min_head": case.min_head[1]}
    found |= {"max_pressure": case.max_head[1] - 12, "max_velocity": case.max_velocity[1]}
    if case.max_gradient is not None:
        return case.max_gradient[1]
    return found.get(key, 1000 * case.extra[1])


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("min_pressure", "2 bar", 200 / WATER),
        ("min_pressure", "30psi", 30 * 6.894757 / WATER),
        ("min_pressure", "100 ft", 30.48),
        ("min_pressure", "25 m.c.a.", 25),
        ("extra_demand", "54 m³/h", 15),
        ("extra_demand", "500 gpm", 31.545),
        ("max_velocity", "5 ft/s", 1.524),
        ("min_pressure", "2,5 bar", 250 / WATER),
        ("extra_demand", "1 200 L/min", 20),
        ("extra_demand", "1,200.0 L/min", 20),
        ("extra_demand", "1.200,0 L/min", 20),
        *(("max_gradient", text, 2) for text in ("2", "2 m/km", "0,2 %", "2‰", "2 per 1000")),
        *(("max_gradient", text, 2) for text in ("2 ft/1,000 ft", "0.2 m per 100 m", "0.002 m/m")),
        ("max_gradient", "0.1 psi/100 ft", 0.6894757 / WATER / 0.03048),
        ("max_gradient", "Pipe,Max head loss (m/100 m)\n2,0.2\n", 2),
        ("min_pressure", "Node,Demand (L/s),Pmax,Pmin\nB,4,60,25\n", 25),
        ("max_pressure", "Node,Demand (L/s),Pmax,Pmin\nB,4,60,25\n", 60),
        ("min_pressure", "No.,Knoten,Mindestdruck [bar]\n1,B,2.5\n", 250 / WATER),
        ("min_pressure", "Nudo;Cota;Presión mínima (kg/cm²)\nB;12;2,5\n", 25),
        ("min_pressure", "Nó;Pressão mínima (mca)\nB;25\nTotal;25\n", 25),
        ("min_pressure", "ID,Junction,Pressure,Required pressure (MPa)\n7,B,9,0.3\n", 300 / WATER),
        ("min_pressure", "node,value\nB,2 bar\nC,20 m\n", 200 / WATER),
        ("min_head", "Node,Pressure (m),HGL (ft)\nB,9,150\n", 45.72),
        ("demand", "Nœud;Débit (m3/j)\nB;864\n", 10),
        ("demand", "node,demand_l_s\nB,10\n", 10),
        ("demand", "node,demand_m3h\nB,36\n", 10),
        ("demand", "Nodo,Portata (l/min)\nB,600\n", 10),
        ("demand", "Node,Q [m3 s-1]\nB,0.01\n", 10),
        ("demand", "Node,Demand in litres per day\nB,864000\n", 10),
        ("max_velocity", "From node,Pipe,Max velocity (fps)\n1,2,5\n", 1.524),
    ],
)
def test_a_value_is_understood(key, value, expected, tmp_path):
    assert read(tmp_path, key, value) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("min_pressure", "15 L/s", "no unit of pressure"),
        ("min_pressure", "2,5,0 bar", "expected a number"),
        ("extra_demand", "1,500 L/min", "Write 1500 L/min or 1.500 L/min"),
        ("max_gradient", "2 m", "no unit of gradient"),
        ("min_head", "2 bar", "no unit of length"),
        ("extra_demand", "15 l", "no unit of flow"),
        ("min_pressure", "Node,Demand\nB,4\n", "no column is clearly the least pressure"),
        ("min_pressure", "Node,Max pressure\nB,4\n", "no column is clearly"),
        ("min_pressure", "Node,Total head (m)\nB,40\n", "no column is clearly"),
        ("min_pressure", "Node,Min pressure (furlongs)\nB,4\n", "furlongs"),
        ("min_pressure", "Node,Min pressure (L/s)\nB,4\n", "no unit of pressure"),
        ("min_pressure", "Node,Pmin day,Pmin night\nB,4,5\n", "could each be"),
        ("min_pressure", "Node,Pmin\nB,2 bar\nC,3\n", "has no unit"),
        ("min_pressure", "Node,Pmin\nB,20\nZ,30\n", "no junction 'Z'"),
        ("min_pressure", "Node,Pmin\nB,20\nC,\n", "line 3"),
        ("min_pressure", "Node,ID,Pmin\nB,C,20\n", "could each be the id"),
        ("demand", "Node,Demand (m3)\nB,4\n", "no unit of flow"),
        ("demand", "Node,Demand per capita\nB,4\n", "capita"),
    ],
)
def test_a_doubtful_value_is_refused(key, value, cause, tmp_path):
    with pytest.raises(stawdn.InputError, match=cause):
        read(tmp_path, key, value)


SIZES = [("Diameter ({})", 1), ("Innendurchmesser [{}]", 1), ("diametro_interno_{}", 1)]
LENGTHS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
PRICES = ["Cost per {}", "Precio (€/{})", "Prix par {}", "price_usd_per_{}"]
BASES = {"m": 1.0, "km": 1e3, "ft": 0.3048, "100 m": 100.0, "6 m": 6.0}


def spelt(rng, value, mark, grouped):
    text = f"{value:{',' * grouped}.{rng.integers(4)}f}"
    return text.translate(str.maketrans(".,", mark + {".": ",", ",": "."}[mark])), float(
        text.replace(",", "")
    )


def test_a_random_table_in_a_random_dialect_gives_its_numbers_or_a_refusal(tmp_path):
    understood = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        unit, basis, mark = (rng.choice(list(options)) for options in (LENGTHS, BASES, ".,"))
        delimiter, grouped = rng.choice(list(",;\t")), bool(rng.integers(2))
        table = [
            [SIZES[rng.integers(3)][0].format(unit), rng.choice(PRICES).format(basis), "Stock"]
        ]
        expected = []
        for size in np.sort(rng.choice([1.1, 2.3, 3.2, 4.4, 5.6], 3, replace=False)):
            diameter, price = (
                spelt(rng, value, mark, grouped)
                for value in (size / LENGTHS[unit], size * rng.uniform(20, 900) * BASES[basis])
            )
            table.append([diameter[0], price[0], str(rng.integers(99))])
            expected.append((diameter[1] * LENGTHS[unit], price[1] / BASES[basis]))
        order = rng.permutation(3)
        lines = [delimiter.join(f'"{row[at]}"' for at in order) for row in table]
        lines = [
            *["Price list", ""][: rng.integers(3)],
            *lines,
            *["", "Ex works"][: rng.integers(3)],
        ]
        with contextlib.suppress(stawdn.InputError):
            text = "\r\n".join(lines).encode(rng.choice(["utf-8-sig", "cp1252", "utf-16"]))
            found = [(o.diameter, o.price) for o in town(tmp_path, costs=text).pipes[0].options]
            assert np.array(found) == pytest.approx(np.array(expected)), seed
            understood += 1
    assert understood > 110


PIECES = [
    *"0129.,-/()[]'\" _x²½Ø€e#*?",
    "per",
    "in",
    "mm",
    "m",
    "PN",
    "min",
    "cost",
    "DN",
    "h2o",
    "..",
    "٣",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES) | st.characters(), max_size=12).map("".join))
def test_any_text_is_parsed_or_refused(text):
    assert parse_header(text).text == text
    assert (unit := parse_unit(text)) is None or unit.si > 0
    with contextlib.suppress(stawdn.InputError):
        assert (found := parse_quantity(text, ("length", "diameter"))) is None or np.isfinite(
            found[0]
        )
        assert all(
            parse(text) is None or parse(text) >= 0 for parse in (parse_duration, parse_time_of_day)
        )
    amount = parse_amount(text)
    assert all(
        amount is None or (v := amount.value(mark)) is None or np.isfinite(v) for mark in ".,"
    )
    with contextlib.suppress(stawdn.InputError):
        assert set(Field(text, "pipes", None).select({"1": 0, "x": 1}, "pipe")) <= {0, 1}
