import pytest

from stawdn.files.times import parse_duration, parse_time_of_day


@pytest.mark.parametrize(
    "text", ["1:30", "1:30:00 h", "1h30", "1.5", "1,5 Stunden", "90 min", "1 h 30 m", "5400 s"]
)
def test_an_hour_and_a_half(text):
    assert parse_duration(text) == 5400


@pytest.mark.parametrize("text", ["", "soon", "1:75", "-1", "3 km", "2 moons", "1 s " * 20])
def test_what_is_no_duration(text):
    assert parse_duration(text) is None


@pytest.mark.parametrize(
    ("text", "hours"),
    [("6 am", 6), ("6:30 P.M.", 18.5), ("12.15am", 0.25), ("noon", 12), ("Midnight", 0)],
)
def test_a_time_of_day(text, hours):
    assert parse_time_of_day(text) == 3600 * hours


@pytest.mark.parametrize("text", ["13 pm", "18:00"])
def test_what_is_no_time_of_a_twelve_hour_clock(text):
    assert parse_time_of_day(text) is None
