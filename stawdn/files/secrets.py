"""Keeps the credentials in a URI out of everything that is shown or stored."""

import re

_USER = re.compile(r"(?<=://)(?:[^\s/:@]+:(?!\d+/)\S*|[^\s/]*)@")
_QUERY = re.compile(r"(?<=[?&;])(\w*(?:password|pwd|token|secret|key))=[^\s&;'\"]*", re.IGNORECASE)


def redact(text: str) -> str:
    return _QUERY.sub(r"\1=***", _USER.sub("", text))
