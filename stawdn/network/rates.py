"""The price of a metre of each size in a price list, whatever length the list prices."""

from stawdn.files.headers import Basis, Header, parse_header
from stawdn.files.tables import Column, Sheet
from stawdn.files.units import LENGTH, Measure, parse_unit
from stawdn.network.model import Network

_SHORTEST = 0.3  # m


def is_price(header: Header) -> bool:
    return header.quantity == "price"


def read_rates(
    table: Sheet, column: Column, network: Network
) -> tuple[list[float], str, Measure | None]:
    """Each row's price per m; how it was read; and the unit, if it had to be assumed."""
    numbers = [number for number in table.numbers(column) if number]
    given = table.source.text("unit")
    header = (
        column.header
        if given is None
        else parse_header(given if "/" in given or "per" in given else f"per {given}")
    )
    cells = [number.words for number in numbers]
    usual = parse_unit(network.units.length.name)
    assert usual is not None
    fix = {"unit": f"per {usual.name}"}
    stated, doubts = _basis(header), header.doubts(vouched=column.named)
    if given is None and stated and stated.unit and stated.unit.si < _SHORTEST:
        doubts = [f"per {stated.unit.name}"]  # more likely of diameter than of length
    if doubts or (header.unit and header.unit.kind != LENGTH):
        odd = doubts[0] if doubts else header.unit and header.unit.name
        raise table.refusal(
            f"'{odd}' in {column if given is None else 'unit'} is not understood as a length",
            **fix,
        )
    if len({words.currency for words in cells} - {""}) > 1:
        raise table.error(table.line, f"{column} mixes currencies. Give all prices in one.")
    own = [_basis(words) or _basis(header) for words in cells]
    if given is None:
        own = _with_other_columns(table, own, fix)
    table.understand(column, "column", strictly=given is None and not all(own))
    if not column.named and ("old" in header.tags or ("total" in header.tags and not all(own))):
        raise table.refusal(
            f"{column} may not be today's price of a unit of length", column=table.name(column)
        )
    if not all(own) and (any(own) or _noted_basis(table, usual)):
        raise table.refusal(
            f"{column} does not say what length it prices, and other cells speak of one",
            **fix,
        )
    bases = [basis or Basis(1.0, usual) for basis in own]
    rates = []
    for row, number, (count, unit) in zip(table.rows, numbers, bases, strict=True):
        if number.words.doubtful or number.words.quantities or unit is None or unit.kind != LENGTH:
            what = (
                f"'{number.words.text}'"
                if number.words.doubtful
                else unit.name
                if unit
                else "piece"
            )
            raise table.refusal(
                f"on line {row.line}, {column} is per {what}, and not a length such as 6 m",
                **fix,
            )
        rates.append(number.value * header.scale * number.words.scale / count / unit.si)
    how = ", by each row's own length"
    if len(set(bases)) == 1 and (unit := bases[0].unit):
        count, per = bases[0].times, f", per {unit.name}"
        how = per if count == 1 else f", divided by {count:g}" + per * (unit.name != "m")
    return (
        rates,
        f"price from {column}{f', times {header.scale:g}' * (header.scale != 1)}{how}",
        None if all(own) else usual,
    )


def _basis(words: Header) -> Basis | None:
    if words.basis:
        return words.basis
    return (
        Basis(1.0, words.unit)
        if words.unit
        else Basis(1.0, None)
        if "piece" in words.tags
        else None
    )


def _with_other_columns(
    table: Sheet, own: list[Basis | None], fix: dict[str, str]
) -> list[Basis | None]:
    """A column of units may say what each price is for, and one of lengths how long a piece is."""
    for column in table.fitting(
        lambda h: (
            h.quantity == "basis"
            or (h.tags, h.quantity) == ({"unit"}, "")
            or h.text.lower() == "per"
        )
    )[:1]:
        said = [
            parse_header(
                f"per {table.text(row, column)}".replace("per per", "per").replace("per /", "per ")
            )
            for row in table.rows
        ]
        if not all(own) and (odd := [h for h in said if not _basis(h) or h.doubtful]):
            raise table.refusal(f"'{odd[0].text}', from {column}, is not understood", **fix)
        own = [basis or _basis(words) for basis, words in zip(own, said, strict=True)]
    if all(basis and basis.unit for basis in own):
        return own
    length = table.optional("length_column", "length of a piece", lambda h: h.quantity == "length")
    if length is None:
        return own
    if not (all(own) or length.named):
        raise table.refusal(
            f"the prices could be for the {length} of a piece, or per unit of length (then give "
            f"the key unit: {fix['unit']}). For the first",
            length_column=table.name(length),
        )
    unknown = Measure("m", "", 1.0)
    lengths = table.measures(length, "length_unit", [LENGTH], unknown)
    if not all(each and each[0] > 0 and each[1] is not unknown for each in lengths):
        raise table.refusal(f"{length} needs a unit, and lengths above 0", length_unit="m")
    return [
        b if b and b.unit else each and Basis(*each) for b, each in zip(own, lengths, strict=True)
    ]


def _noted_basis(table: Sheet, usual: Measure) -> bool:
    """As in a title 'Prices per 6 m length', or in a column of remarks."""
    remarks = [cell for row in table.rows for cell in row.cells if "per " in str(cell).lower()]
    notes = (
        parse_header(str(cell)) for cell in (*remarks, *(c for r in table.asides for c in r.cells))
    )
    return any(
        (note.basis and note.basis != Basis(1.0, usual))
        or ("price" in note.quantities and note.scale != 1)
        for note in notes
    )
