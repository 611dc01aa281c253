"""Bounds the work of `${...}`, and passes each read of the environment through `Trust`.

Both act where OmegaConf resolves, since a text can be put together so that no search finds it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from omegaconf import Container, Node, OmegaConf
from omegaconf.basecontainer import BaseContainer
from omegaconf.resolvers import oc

from stawdn.errors import InputError
from stawdn.files.yaml import MAX_CHARACTERS, parse_yaml
from stawdn.plan.trust import Trust

MAX_INTERPOLATIONS = 5000  # in one config


@contextmanager
def watched_resolvers(trust: Trust) -> Iterator[None]:
    def env(name: str, *default: Any, _node_: Node) -> Any:
        return trust.variable(_node_._get_full_key(None), str(name), oc.env(name, *default))

    def create(content: Any, _parent_: Container) -> Any:
        if isinstance(content, str):
            parse_yaml(content, "The text in oc.create")
        return oc.create(content, _parent_)

    own: dict[str, Any] = {"oc.env": env, "oc.create": create}
    resolvers = BaseContainer._resolvers
    before = {name: resolvers[name] for name in own if name in resolvers}
    for name, resolver in own.items():
        OmegaConf.register_new_resolver(name, resolver, replace=True)
    try:
        yield
    finally:
        BaseContainer._resolvers.update(before)


@contextmanager
def bounded() -> Iterator[None]:
    """Refuse interpolations that multiply each other, as aliases can."""
    resolve, count, characters = Container.resolve_parse_tree, 0, 0

    def counting(*arguments: Any, **keys: Any) -> Any:
        nonlocal count, characters
        count += 1
        if count <= MAX_INTERPOLATIONS and characters <= MAX_CHARACTERS:
            value = resolve(*arguments, **keys)
            characters += len(str(value))
            if characters <= MAX_CHARACTERS:
                return value
        raise InputError(
            f"'${{...}}' expands over the limit of {MAX_INTERPOLATIONS:,} interpolations or "
            f"{MAX_CHARACTERS:,} characters. Use fewer."
        )

    Container.resolve_parse_tree = counting  # type: ignore[method-assign]
    try:
        yield
    finally:
        Container.resolve_parse_tree = resolve  # type: ignore[method-assign]
