import pytest
import yaml

from stawdn import InputError
from stawdn.files.yaml import MAX_CHARACTERS, Bare, parse_yaml, read_mapping, read_yaml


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
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: {[1]: 2}", "a key is a list or a mapping"),
        ("a: {<<: 1}", "'<<' takes the alias of a mapping"),
        ("a: \x01", "is not a YAML text file"),
        ("- a", "should hold 'key: value' lines"),
        ("", "should hold 'key: value' lines"),
        pytest.param("a: " + "${" * 21, "nested over the limit", id="deep interpolation"),
        pytest.param("#" * (MAX_CHARACTERS + 1), "Put long lists in tables", id="long"),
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


def test_only_scalars_without_quotes_are_bare_and_a_comma_alone_makes_them_tight():
    items = parse_yaml("[1,500, 2, '3', !!str 4]", "text")
    assert [isinstance(item, Bare) and item.tight for item in items] == [0, 1, 0, 0, 0]
    assert [isinstance(item, Bare) for item in items] == [1, 1, 1, 0, 0]


def test_a_file_may_be_empty_or_typed_by_a_loader_if_the_caller_says_so(tmp_path):
    (file := tmp_path / "a.yaml").write_text("# nothing")
    assert read_mapping(file, or_empty=True) == {}
    file.write_text("a: [010, &x true, *x]")
    assert read_yaml(file) == {"a": ["010", "true", "true"]}
    assert read_yaml(file, yaml.SafeLoader) == {"a": [8, True, True]}
