"""A statement's `edits`: changes to a file that its user may not, or would rather not, alter."""

from dataclasses import replace

from stawdn.files.fields import Field
from stawdn.network.inpfile import InpFile


def edited(inp: InpFile, edits: Field) -> InpFile:
    """Apply `{SECTION: {id: "the fields after the id" or "remove"}}`."""
    lines, records, added = inp.text.lines(), list(inp.records()), []
    for section, entries in edits.mapping().items():
        for name, entry in entries.mapping().items():
            found = [r for r in records if (r.section, r.tokens[0]) == (section.upper(), name)]
            for record in found:
                lines[record.line] = f";{lines[record.line]}"
            if entry.text() != "remove":
                added.append(f"\n[{section.upper()}]\n {name} {entry.text()}\n")
            elif not found:
                raise entry.error(f"{inp.name} has no such line to remove. Check the id.")
    # EPANET wants nodes before the links that name them, and reservoirs after junctions.
    first_link = next((r.line for r in records if r.section in ("PIPES", "PUMPS", "VALVES")), 0)
    heading = max((i for i in range(first_link) if lines[i].lstrip().startswith("[")), default=0)
    end = next(
        (i for i, line in enumerate(lines) if line.strip().upper().startswith("[END")), len(lines)
    )
    for text in added:
        at = heading if text.startswith(("\n[JUNC", "\n[RESER", "\n[TANK")) else end
        lines[at - 1] += text
    return replace(inp, text=inp.text._replace(content="".join(lines)))
