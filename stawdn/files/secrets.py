"""Keeps credentials out of everything that is shown or stored."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from stawdn.errors import InputError

_USER = re.compile(r"(?<=://)(?:[^\s/:@]+:(?!\d+/)\S*|[^\s/]*)@")
_QUERY = re.compile(r"(?<=[?&;])(\w*(?:password|pwd|token|secret|key))=[^\s&;'\"]*", re.IGNORECASE)
_SECRET_NAME = re.compile(
    r"token|secret|passw|passphrase|credential|key(?!board|word)|(^|_)(pass|auth|pat)(_|$)|_pwd$",
    re.IGNORECASE,
)
_SHORTEST = 4  # a shorter text is part of too much else

_in_use: set[str] = set()


def is_secret(variable: str) -> bool:
    """Whether an environment variable is named like a secret."""
    return bool(_SECRET_NAME.search(variable))


def remember(secret: str) -> None:
    """Make `redact` hide this value from now on. Call it before passing a secret to other code."""
    if len(secret) >= _SHORTEST:
        _in_use.update((secret, repr(secret)[1:-1]))


def without_login(text: str) -> str:
    """The text with each URL's user and password cut out, and the secrets in its query as ***."""
    return _QUERY.sub(r"\1=***", _USER.sub("", text))


def redact(text: str) -> str:
    """The text without the logins of URLs, and with each remembered secret as ***."""
    for secret in sorted(_in_use, key=len, reverse=True):
        text = text.replace(secret, "***")
    return without_login(text)


@contextmanager
def redacting() -> Iterator[None]:
    """Turn any error in the block into an `InputError` that quotes no secret."""
    try:
        yield
    except Exception as error:
        raise InputError(redact(str(error))) from None
