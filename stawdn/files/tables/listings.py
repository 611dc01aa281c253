"""Reads tables that have a row for each node or pipe, named by its id."""

from collections.abc import Container, Sequence

from stawdn.errors import some
from stawdn.files.tables.headers import Header
from stawdn.files.tables.locating import Fits
from stawdn.files.tables.sources import Source
from stawdn.files.tables.table import Column, InputTable


class Listing(InputTable):
    """A table with a column of ids, such as each node's demand or each pipe's size.

    Args:
        source: The file, and the user's keys.
        entity: What is listed: "node" or "pipe".
        known: The network's ids, which tell the id column where its header does not.
        values: Tests of a header, of which the column of values passes one; none for a bare list.

    Attributes:
        ids: The column of ids.
    """

    def __init__(
        self, source: Source, entity: str, known: Container[str], values: Sequence[Fits] = ()
    ) -> None:
        def may_be_id(header: Header) -> bool:
            is_label = header.quantity in ("", "id", "name", "serial", "code") and not header.unit
            is_of_entity = header.tags & {"node", "pipe", "end"} <= {entity}
            return is_label and is_of_entity and bool(header.quantity or entity in header.tags)

        def is_clearly_id(header: Header) -> bool:
            says_so = entity in header.tags or header.quantity in ("id", "name")
            return may_be_id(header) and says_so and not header.unknown

        def is_value(header: Header) -> bool:
            return any(fits(header) for fits in values)

        needs, example = ([may_be_id, is_value], "id,value") if values else ([may_be_id], "id")
        super().__init__(source, needs, example)
        self._known = known
        key = "column" if not values and "column" in source.keys else "id_column"
        rivals = [] if key in source.keys else self.fitting(is_clearly_id, may_be_id)
        self.ids = (
            self._by_content(rivals, key)
            if len(rivals) > 1
            else self.required(key, f"{entity}'s id", is_clearly_id, may_be_id)
        )

    def keep_listed(self, value: Column | None) -> None:
        """Set notes and totals aside, as `keep_data` does. A row with a known id is data."""
        self.keep_data(lambda row: self.text(row, self.ids) in self._known, value)

    def _by_content(self, rivals: list[Column], key: str) -> Column:
        """Of several columns that may be the ids, the one with twice the known ids of any other."""
        # Columns with the same cells count as one.
        columns = {tuple(self.text(row, column) for row in self.rows): column for column in rivals}
        counts = {names: sum(name in self._known for name in names) for names in columns}
        leading = [columns[names] for names in columns if 2 * counts[names] > max(counts.values())]
        if len(leading) != 1:
            raise self.refusal(
                f"{some(rivals)} could each be the id", **{key: self.name(rivals[-1])}
            )
        return leading[0]
