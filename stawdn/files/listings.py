"""Tables with a row for each thing that has an id."""

from collections.abc import Container, Sequence

from stawdn.errors import some
from stawdn.files.headers import Header
from stawdn.files.locating import Fits
from stawdn.files.sources import Source
from stawdn.files.tables import Column, Sheet

_ENTITIES = {"node", "pipe"}


class Listing(Sheet):
    """`entity` is the tag of the things listed, "node" or "pipe", and `known` has their ids."""

    def __init__(
        self, source: Source, entity: str, known: Container[str], values: Sequence[Fits] = ()
    ) -> None:
        def is_id(header: Header) -> bool:
            labels = header.quantity in ("", "id", "name", "serial", "code") and not header.unit
            own = header.tags & {*_ENTITIES, "end"} <= {entity}
            return labels and own and bool(header.quantity or entity in header.tags)

        def is_named_id(header: Header) -> bool:
            return (
                is_id(header)
                and not header.unknown
                and (entity in header.tags or header.quantity in ("id", "name"))
            )

        needs = [is_id, *[lambda header: any(fits(header) for fits in values)] * bool(values)]
        super().__init__(source, needs, "id,value" if values else "id")
        self._known = known
        key = "column" if not values and "column" in source.keys else "id_column"
        rivals = [] if key in source.keys else self.fitting(is_named_id, is_id)
        self.ids = (
            self._by_content(rivals, key)
            if len(rivals) > 1
            else self.required(key, f"{entity}'s id", is_named_id, is_id)
        )

    def keep_listed(self, value: Column | None) -> None:
        self.keep_data(lambda row: self.text(row, self.ids) in self._known, value)

    def _by_content(self, rivals: list[Column], key: str) -> Column:
        """Of several that may be the ids, the one whose cells alone are the network's."""
        listed = [tuple(self.text(row, column) for row in self.rows) for column in rivals]
        counts = [sum(name in self._known for name in names) for names in listed]
        leading = {
            names: c
            for names, c, n in zip(listed, rivals, counts, strict=True)
            if 2 * n > max(counts)
        }
        if len(leading) != 1:
            raise self.refusal(
                f"{some(rivals)} could each be the id", **{key: self.name(rivals[-1])}
            )
        return next(iter(leading.values()))
