import pytest

from stawdn.report.naming import configuration_labels, problem_names, setting_text


@pytest.mark.parametrize(
    ("value", "text"),
    [(4e4, "4e4"), (1e4, "1e4"), (125e3, "1.25e5"), (9999.0, "9999"), (40000, "40000"), ("a", "a")],
)
def test_a_setting_reads_as_it_is_typed(value, text):
    assert setting_text(value) == text


def labels(*settings):
    rows = [{"algorithm": "sta", "configuration": f"{n}" * 9} | s for n, s in enumerate(settings)]
    return configuration_labels(rows)


def test_a_label_has_only_the_settings_that_tell_it_apart():
    assert labels({"se": 4}) == ["sta"]
    first, second = {"pc": 1, "se": 4, "p1": 0.1, "cost": 1}, {"pc": 2, "se": 8, "p1": 0.1}
    assert labels(first, second) == ["se=4", "se=8"]
    assert labels({"algorithm.chains": 2}, {"time_limit": 3}) == ["sta", "time_limit=3"]
    assert labels({"algorithm.chains": 2}, {"algorithm.chains": 3}) == ["chains=2", "chains=3"]


def test_several_algorithms_are_named_and_twins_get_their_hash():
    assert labels({"se": 4}, {"se": 8}, {"algorithm": "ga"}) == ["sta se=4", "sta se=8", "ga"]
    assert labels({"engine": "a"}, {"engine": "b"}) == ["sta #000000", "sta #111111"]


def test_problems_of_one_name_gain_their_limits_or_else_their_digest():
    rows = {
        **{f"low{n}": {"network": "town", "network.min_pressure": n} for n in (20, 30)},
        **{digest: {"network": "city"} for digest in ("abcdefgh", "stuvwxyz")},
        "only": {"network": "hanoi", "network.min_pressure": 30},
    }
    assert list(problem_names(rows).values()) == [
        *("town min_pressure=20", "town min_pressure=30", "city #abcdef", "city #stuvwx", "hanoi")
    ]
