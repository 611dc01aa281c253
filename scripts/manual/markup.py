"""The bits of Markdown that the generated pages share."""

from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table. A cell's lines are joined, and its own bars are escaped."""
    lines = [" | ".join(" ".join(c.split()).replace("|", r"\|") for c in row) for row in rows]
    head = f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|"
    return "\n".join([head, *(f"| {line} |" for line in lines)])


def page(source: str, parts: Iterable[str]) -> str:
    """A page of these paragraphs, under a comment that tells an editor where to make changes."""
    notice = f"<!-- scripts/docs writes this page from {source}. Make any change there. -->"
    return "\n\n".join([notice, *filter(None, parts)]) + "\n"
