import pytest

from stawdn.files.tables.headers import parse_header


@pytest.mark.parametrize(
    ("text", "quantity", "tags", "unit"),
    [
        ("I/D in mm", "diameter", {"inner"}, "mm"),
        ("Diameter in", "diameter", set(), "in"),
        ("Aussendurchmesser", "diameter", {"outer"}, None),
        ("Geländehoehe", "elevation", set(), None),
        ("min P (bar)", "pressure", {"min"}, "bar"),
        ("Coef. C", "roughness", {"hazen"}, None),
        ("Manning's n", "roughness", {"manning"}, None),
        ("Pressure value", "pressure", set(), None),
        ("Size no.", "diameter", set(), None),
        ("Pipe ID code", "id", {"pipe"}, None),
        ("Material cost 2026 incl. 19% VAT", "price", set(), None),
        ("EUR", "price", set(), None),
        ("Flow and pressure", "several", set(), None),
    ],
)
def test_what_a_header_measures(text, quantity, tags, unit):
    header = parse_header(text)
    assert (header.quantity, header.tags, header.unit and header.unit.name) == (
        quantity,
        tags,
        unit,
    )
    assert not header.unknown and not header.doubts()


@pytest.mark.parametrize(
    ("text", "metres"),
    [("$ per linear ft", 0.3048), ("Price (6 m length)", 6), ("Prix €/ml", 1), ("Cost/100 m", 100)],
)
def test_the_length_that_a_price_is_for(text, metres):
    times, unit = parse_header(text).basis
    assert times * unit.si == metres


def test_a_price_may_be_for_a_piece_in_thousands_and_of_a_class():
    header = parse_header("PE100 PN 12,5 thousand euros per piece")
    assert (header.basis, header.scale, header.currency) == ((1, None), 1000, "eur")
    assert header.grades == {"pn": 12.5}


@pytest.mark.parametrize(
    ("text", "doubts"),
    [
        ("Size mm (in)", ["in"]),
        ("Cost M$/km", ["m"]),
        ("Cost k$", ["k"]),
        ("Cost x 1000", ["1000"]),
        ("Cost per 1,000 m", ["1,000"]),
        ("Cost per m per ft", ["ft"]),
        ("Cost per bundle", ["per bundle"]),
        ("Size in cubits", ["cubits"]),
        ("Size (❶ m)", ["❶"]),
        ("x" * 301, ["x" * 20 + "..."]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_words_that_may_change_a_number_are_doubts(text, doubts):
    assert parse_header(text).doubts() == doubts


def test_a_user_who_names_a_column_vouches_for_its_asides_only_if_it_has_a_unit():
    assert parse_header("Size (mm, approx)").doubts(vouched=True) == []
    assert parse_header("Size (approx)").doubts(vouched=True) == ["approx"]
