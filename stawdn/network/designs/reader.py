"""Read a design from a table of pipe ids and sizes."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from stawdn.errors import InputError, some, suggest
from stawdn.files import Column, GridRow, Header, Listing, Source, parse_amount, same
from stawdn.network.designs.filed import PREFERRED, fits_size
from stawdn.network.model import SAME_SIZE, Ints
from stawdn.network.prices.bores import is_quantity, kind_of, read_diameters
from stawdn.network.problem import Option, Problem, SizedPipe


def read_design(path: Path, problem: Problem) -> Ints:
    """Read a design from a table of pipe ids and diameters, with an optional action column.

    Args:
        path: A CSV file or a workbook, such as a run's design.csv. Diameters with no unit are in
            that of the .inp file.

    Returns:
        An option index for each decision.

    Raises:
        InputError: If a sized pipe is missing, or a row does not fit exactly one of its options.
    """
    return read_design_table(Source(path, key="design", is_override=True), problem)[0]


def read_design_table(source: Source, problem: Problem) -> tuple[Ints, str]:
    """As `read_design`, with a note that says how the table was read."""
    waiting = {problem.network.link_ids[pipe.link]: pipe for pipe in problem.pipes}
    reader = _DesignTable(source, problem)
    table, design = reader.table, np.full(len(problem.option_counts), -1)
    for row, size in zip(table.rows, reader.sizes.values, strict=True):
        if (name := table.text(row, table.ids)) not in waiting:
            raise table.row_error(row, f"'{name}' is not a sized pipe, or is listed twice.")
        pipe = waiting.pop(name)
        index = reader.choose(row, name, pipe, size)
        if design[pipe.decision] not in (-1, index):
            raise table.error(row.line, f"pipe {name} must have the same size as its group.")
        design[pipe.decision] = index
    if waiting:
        raise InputError(
            f"{source.path} has no row for pipe {some(waiting)}. List every sized pipe."
        )
    assumed = f", in {reader.sizes.assumed.name}" if reader.sizes.assumed else ""
    facts = [f"ids from {table.ids}", f"sizes from {reader.sizes.column}{assumed}"]
    return design, table.describe("pipe", facts)


def _is_size(header: Header) -> bool:
    """Whether a header may give a pipe's size in the design, and not its present one."""
    just_new = "new" in header.tags and not header.quantity and bool(header.unit)
    return (kind_of(header) is not None or just_new) and "old" not in header.tags


class _DesignTable:
    """The columns of a design's table, which match each row to an option of its pipe."""

    def __init__(self, source: Source, problem: Problem) -> None:
        self.table = table = Listing(source, "pipe", set(problem.network.link_ids), [_is_size])
        self._units = problem.network.units
        ranks = (
            lambda header: _is_size(header) and "new" in header.tags,
            lambda header: _is_size(header) and kind_of(header) in ("inner", ""),
            _is_size,
        )
        column = table.required("column", "size", *ranks)
        table.understand(column, "column")
        table.keep_listed(column)
        self.sizes = read_diameters(
            table,
            Column(column.index, column.header),
            kind_of(column.header) or "",
            problem.network,
            "unit",
        )
        self._action = table.optional("action_column", "action", is_quantity("action"))
        self._roughness = table.fitting(is_quantity("roughness"))[:1]
        labels = table.fitting(
            lambda header: header.quantity in ("name", "material", "class", "sdr")
        )
        self._labels = [label for label in labels if label.index != table.ids.index]

    def choose(self, row: GridRow, name: str, pipe: SizedPipe, size: float) -> int:
        """The index of the option that a row means. `name` is the pipe's id; `size` is in m."""
        table, action = self.table, self.table.text(row, self._action).lower()
        given = table.text(row, self.sizes.column)
        if action and action not in (offered := [option.action for option in pipe.options]):
            raise table.error(
                row.line, f"pipe {name} has no action '{action}'. {suggest(action, offered)}"
            )
        sized = [replace(option, diameter=self._size(option)) for option in pipe.options]
        fits = [at for at, option in enumerate(sized) if fits_size(option, size, action)]
        unit = self.sizes.assumed or self.sizes.column.header.unit or self._units.diameter
        if not fits:
            offer = dict.fromkeys(f"{option.diameter / unit.si:g}" for option in sized)
            raise table.error(
                row.line,
                f"pipe {name} has no option {f'{action} {size / unit.si:g}'.strip()} {unit.name}. "
                f"Its sizes are {some(offer, 20)}.",
            )
        if size and len(meanings := {sized[at].action for at in fits}) > 1:
            raise table.error(
                row.line,
                f"{given} for pipe {name} could mean {' or '.join(sorted(meanings))}. "
                "Say which in an action column.",
            )
        ranks = {
            at: (round(abs(sized[at].diameter - size), 9), PREFERRED.index(sized[at].action))
            for at in fits
        }
        best = self._narrowed(row, pipe, [at for at in fits if ranks[at] == min(ranks.values())])
        if len(best) > 1:
            names = some(f"'{pipe.options[at].article.name}'" for at in best)
            raise table.error(
                row.line, f"{given} for pipe {name} could be {names}. Say which in a column 'name'."
            )
        return best[0]

    def _size(self, option: Option) -> float:
        """An option's size in the table's kind of diameter if it is listed, or else its bore."""
        own = {"nominal": option.article.nominal, "outer": option.article.outside}
        size = own.get(self.sizes.kind, math.nan)
        if (
            math.isnan(size)
            and self.sizes.kind == "outer"
            and option.article.name
            and "column" not in self.table.source.keys
        ):
            fault = f"{self.sizes.column} is an outside diameter, which the price list lacks"
            raise self.table.refusal(
                f"{fault}. If it is the bore", column=self.table.name(self.sizes.column)
            )
        return option.diameter if math.isnan(size) else size

    def _narrowed(self, row: GridRow, pipe: SizedPipe, fits: list[int]) -> list[int]:
        """Of several articles of one size, those that the row's other cells describe."""
        for text in filter(None, (self.table.text(row, label) for label in self._labels)):
            names = {at: pipe.options[at].article.name for at in fits}
            fits = (
                [at for at in fits if same(names[at], text)]
                or [at for at in fits if f" {text.lower()} " in f" {names[at].lower()} "]
                or fits
            )
        for column in self._roughness if len(fits) > 1 else ():
            amount = parse_amount(self.table.text(row, column))
            number = amount and amount.value(amount.decimal_mark or ".")
            wanted = (number or 0) * self._units.roughness.si
            fits = [
                at
                for at in fits
                if math.isclose(pipe.options[at].roughness, wanted, rel_tol=SAME_SIZE)
            ] or fits
        return fits
