import pytest

from stawdn import InputError
from stawdn.files.yaml import read_yaml


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.yaml").write_text(text, encoding="utf-8")
        return read_yaml(tmp_path / "a.yaml")

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("{default: 20, 2:35}", {"default": "20", "2": "35"}),
        ("{1_1:2 bar,007: 7:30, no: }", {"1_1": "2 bar", "007": "7:30", "no": ""}),
        ("{<<: {b: !!str 1e2, c: 2}, c: '${oc.env:X}'}", {"b": "1e2", "c": "${oc.env:X}"}),
    ],
)
def test_entries_are_read_as_meant(read, text, value):
    assert read(f"a: {text}") == {"a": value}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: {2: 1,500}", "line 1: '500' has no value.*1500"),
        ("a: {time:7:30}", "'time:7:30' has no value"),
        ("a: {2: 30, 2:35}", "'2' is given twice"),
        ("a: 1\nb: !count 8", "line 2: unknown tag '!count'"),
        ("a: !!python/object/apply:print [1]", "unknown tag '!!python"),
        ("a: cost ${", "never closed"),
        ("a: &a [*a]", "no finished anchor"),
        ("a: 1\nb:2\nc: 3", "line 2.*space after the colon"),
        ("a:\xa01\nb: 2", "Line 1 has a no-break space"),
        pytest.param("a: " + "[" * 5000 + "]" * 5000, "20 levels", id="deep"),
        pytest.param(
            "a0: &a0 x\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(30)),
            "20 levels",
            id="deep through aliases",
        ),
        pytest.param(
            "a0: &a0 x\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(12)),
            "aliases repeat",
            id="aliases",
        ),
    ],
)
def test_a_short_refusal(read, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert len(str(refusal.value)) < 300
