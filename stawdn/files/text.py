"""Reads users' files as bytes or as text, and works out their encoding."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from stawdn.errors import InputError

MAX_FILE_BYTES = 100 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class Text(NamedTuple):
    """A file's content, with the encoding and byte-order `mark` that write the same bytes back."""

    content: str
    encoding: str = "utf-8"
    mark: bytes = b""

    def encode(self) -> bytes:
        """The content as the bytes of a file like the one that was read."""
        return self.mark + self.content.encode(self.encoding)

    def lines(self) -> list[str]:
        """The lines with their endings. Unlike `splitlines`, only CR and LF end a line."""
        return re.findall(r"[^\r\n]*(?:\r+\n|\r|\n)|[^\r\n]+", self.content)

    @property
    def newline(self) -> str:
        """The file's line ending, for lines that are added to it."""
        return "\r\n" if "\r" in self.content[:2000] else "\n"


def read_bytes(path: Path) -> bytes:
    """A file's bytes.

    Raises:
        InputError: If it is missing, unreadable or larger than `MAX_FILE_BYTES`.
    """
    try:
        path = path.expanduser()
        if not path.is_file():
            cause = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {cause}. Check the path.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES >> 20} MiB a file.")
        return path.read_bytes()
    except RuntimeError:
        raise InputError(f"{path} starts from an unknown user's folder. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Decode a file by its byte-order mark, else by `encoding`, else by what its bytes allow.

    Raises:
        InputError: If it cannot be read or decoded.
    """
    data = read_bytes(path)
    mark, marked = next(((m, name) for m, name in _MARKS if data.startswith(m)), (b"", None))
    data = data[len(mark) :]
    encoding = marked or encoding or _guess(data)
    try:
        return Text(data.decode(encoding), encoding, mark)
    except LookupError:
        raise InputError(f"Unknown encoding '{encoding}'. Try utf-8, cp1252 or gbk.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not valid {encoding}. Save it as UTF-8.") from None


def _guess(data: bytes) -> str:
    """The encoding: UTF-16 or UTF-8 where the bytes show it, else GBK or Windows-1252."""
    head = data[:200].rstrip(b"\0")
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    # Western accents stand alone between ASCII letters; Chinese characters are pairs of high bytes.
    runs = re.findall(rb"[\x80-\xff]+", data)
    chinese = sum(len(run) for run in runs if len(run) > 1) > 3 * sum(len(r) == 1 for r in runs)
    likely = ("utf-8", "gbk", "cp1252") if chinese else ("utf-8", "cp1252")
    return next(
        (e for e in likely if data.decode(e, "ignore").encode(e, "ignore") == data), "latin-1"
    )
