import pytest

from stawdn import InputError
from stawdn.files import secrets
from stawdn.files.secrets import is_secret, redact, redacting, remember


@pytest.fixture(autouse=True)
def _nothing_remembered(monkeypatch):
    monkeypatch.setattr(secrets, "_in_use", set())


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("see http://ann:p@ss/w@host:5000/x", "see http://host:5000/x"),
        ("http://token@host", "http://host"),
        ("http://host:5000/ann@work", "http://host:5000/ann@work"),
        ("db://host/x?ssl=1&Password=abc&a=2", "db://host/x?ssl=1&Password=***&a=2"),
    ],
)
def test_a_login_is_cut_from_a_url(text, shown):
    assert redact(text) == shown


def test_a_remembered_secret_is_hidden_even_in_a_repr_unless_it_is_very_short():
    for secret in ("top", "open", "open\\sesame"):
        remember(secret)
    assert redact("top open\\sesame " + repr("open\\sesame")) == "top *** '***'"


def test_a_variable_is_a_secret_by_its_name():
    assert all(map(is_secret, ["API_KEY", "db_password", "GH_TOKEN", "MYSQL_PWD", "GITHUB_PAT"]))
    assert not any(map(is_secret, ["PWD", "PATH", "KEYBOARD", "AUTHOR"]))


def test_an_error_is_passed_on_without_its_secret():
    remember("sesame")
    with pytest.raises(InputError, match=r"float: '\*\*\*'$"), redacting():
        float("sesame")
