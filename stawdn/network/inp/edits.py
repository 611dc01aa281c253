"""A statement's `edits`: lines of the .inp file that are replaced or removed as it is read."""

from stawdn.files import Field
from stawdn.network.inp.file import LINK_SECTIONS, NODE_SECTIONS, InpFile


def edited(inp: InpFile, edits: Field) -> InpFile:
    """Apply `{SECTION: {id: "the fields after the id" or "remove"}}`.

    An old line becomes a comment, and a new one gets a section heading of its own.

    Raises:
        InputError: If there is no line to remove.
    """
    lines, nodes, others = inp.text.lines(), list[str](), list[str]()
    for name, entries in edits.mapping().items():
        section = name.upper()
        for id_, entry in entries.mapping().items():
            found = [row for row in inp.rows(section) if row.tokens[0] == id_]
            for row in found:
                lines[row.line] = f";{lines[row.line]}"
            if entry.text() != "remove":
                added = nodes if section.startswith(NODE_SECTIONS) else others
                added.append(f"\n[{section}]\n {id_} {entry.text()}\n")
            elif not found:
                raise entry.error(f"{inp.name} has no such line to remove. Check the id.")
    # EPANET wants nodes before the links that name them.
    first_link = next((row.line for row in inp.rows(*LINK_SECTIONS)), 0)
    heading = max((line for line, _ in inp.headings() if line < first_link), default=0)
    end = inp.end_line
    return inp.with_lines([*lines[:heading], *nodes, *lines[heading:end], *others, *lines[end:]])
