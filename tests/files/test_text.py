import codecs

import pytest

from stawdn import InputError
from stawdn.files import text
from stawdn.files.text import Text, read_bytes, read_text

from support import posix_only


@pytest.fixture
def file(tmp_path):
    return tmp_path / "a.inp"


@pytest.mark.parametrize(
    ("content", "encoding", "mark"),
    [
        ("Höhe 水管", "utf-8", b""),
        ("Höhe", "utf-8", codecs.BOM_UTF8),
        ("Höhe", "utf-16-be", codecs.BOM_UTF16_BE),
        ("Höhe", "utf-32-le", codecs.BOM_UTF32_LE),
        ("Höhe", "utf-16-le", b""),
        ("Höhe", "utf-16-be", b""),
        ("Höhe in €", "cp1252", b""),
        ("给水管网 1", "gbk", b""),
        ("a\x81b", "latin-1", b""),
    ],
)
def test_a_file_is_decoded_and_gives_its_bytes_back(file, content, encoding, mark):
    file.write_bytes(mark + content.encode(encoding))
    assert read_text(file).content == content
    assert read_text(file).encode() == file.read_bytes()


def test_a_given_encoding_beats_a_guess_but_not_a_mark(file):
    file.write_bytes("вода".encode("cp1251"))
    assert read_text(file, "cp1251").content == "вода"
    file.write_bytes("вода".encode("utf-8-sig"))
    assert read_text(file, "cp1251").content == "вода"


@pytest.mark.parametrize(
    ("encoding", "message"), [("utf-8", "line 2: not valid utf-8"), ("runes", "Unknown encoding")]
)
def test_a_wrong_encoding_is_refused(file, encoding, message):
    file.write_bytes(b"a\n\xe4")
    with pytest.raises(InputError, match=message):
        read_text(file, encoding)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("b.inp", "does not exist"),
        (".", "is not a file"),
        ("a.inp", "over the limit"),
        ("x" * 300, "cannot be read|does not exist"),
        pytest.param("~no-such-user-here/a.inp", "unknown user's folder", marks=posix_only),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_cannot_be_had_is_explained(file, name, message, monkeypatch):
    monkeypatch.chdir(file.parent)
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 3)
    file.write_bytes(b"four")
    with pytest.raises(InputError, match=message):
        read_bytes(type(file)(name))


def test_only_cr_and_lf_end_a_line():
    assert Text("a\x0cb\x85\r\r\nc\rd").lines() == ["a\x0cb\x85\r\r\n", "c\r", "d"]
    assert (Text("a\r\nb").newline, Text("a\nb").newline) == ("\r\n", "\n")
