"""Read the price of a metre of each size in a price list, whatever length the list prices."""

from stawdn.files import LENGTH, UNITS, Basis, Column, Header, InputTable, Measure, parse_header
from stawdn.network.model import Network

_SHORTEST = 0.3  # m; no pipe is priced by a shorter unit of length


def is_price(header: Header) -> bool:
    """Whether a header gives a price."""
    return header.quantity == "price"


def read_rates(
    table: InputTable, column: Column, network: Network
) -> tuple[list[float], str, Measure | None]:
    """Read a column of prices.

    Returns:
        Each row's price per m; a phrase that says how it was read; and the unit of length, if it
        had to be assumed.

    Raises:
        InputError: If it is in doubt what length a price is for.
    """
    numbers = [number for number in table.numbers(column) if number]
    given, header = table.source.text("unit"), column.header
    if given is not None:
        header = parse_header(given if "/" in given or "per" in given else f"per {given}")
    usual = UNITS[network.units.length.name]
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
    if len({number.words.currency for number in numbers} - {""}) > 1:
        raise table.error(table.line, f"{column} mixes currencies. Give all prices in one.")
    own = [_basis(number.words) or stated for number in numbers]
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
            per = unit.name if unit else "piece"
            what = f"'{number.words.text}'" if number.words.doubtful else per
            raise table.refusal(
                f"on line {row.line}, {column} is per {what}, and not a length such as 6 m",
                **fix,
            )
        rates.append(number.value * header.scale * number.words.scale / count / unit.si)
    fact = f"price from {column}" + (f", times {header.scale:g}" if header.scale != 1 else "")
    return rates, fact + _basis_phrase(bases), None if all(own) else usual


def _basis_phrase(bases: list[Basis]) -> str:
    """The end of a note, which says what length the prices are for."""
    count, unit = bases[0]
    if len(set(bases)) > 1 or unit is None:
        return ", by each row's own length"
    if count == 1:
        return f", per {unit.name}"
    return f", divided by {count:g}" + ("" if unit.name == "m" else f", per {unit.name}")


def _basis(words: Header) -> Basis | None:
    """The length that a header or a cell prices. A piece has no unit; None if nothing is said."""
    is_said = words.unit or "piece" in words.tags
    return words.basis or (Basis(1.0, words.unit) if is_said else None)


def _is_basis(header: Header) -> bool:
    """Whether a column says what each price is for, as one headed 'Unit' or 'Per' does."""
    is_just_unit = header.tags == {"unit"} and not header.quantity
    return header.quantity == "basis" or is_just_unit or header.text.lower() == "per"


def _with_other_columns(
    table: InputTable, own: list[Basis | None], fix: dict[str, str]
) -> list[Basis | None]:
    """`own`, completed by a column of units, and by a column of the lengths of pieces."""
    for column in table.fitting(_is_basis)[:1]:
        cells = (f"per {table.text(row, column)}" for row in table.rows)
        said = [parse_header(c.replace("per per", "per").replace("per /", "per ")) for c in cells]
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


def _noted_basis(table: InputTable, usual: Measure) -> bool:
    """Whether a title or a remark speaks of another length or scale, as 'Prices per 6 m' does."""
    remarks = [cell for row in table.rows for cell in row.cells if "per " in str(cell).lower()]
    titles = [cell for row in table.asides for cell in row.cells]
    return any(
        (note.basis and note.basis != Basis(1.0, usual))
        or ("price" in note.quantities and note.scale != 1)
        for note in (parse_header(str(cell)) for cell in remarks + titles)
    )
