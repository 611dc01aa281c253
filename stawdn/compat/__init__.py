"""Keeps the modules and names of earlier releases working after they have moved or gone.

Nothing in stawdn imports from here; `stawdn/__init__.py` only calls `install`. The TOML files in
this folder say what has moved, in dotted paths below `stawdn`:

    [modules]   a released module = the modules in which its names are now
    [names]     a released name = what it is called today, or its value if that is no text
    [members]   a member that one of today's classes had = a function, a property or a value as
                above, or "self.a.b" for an attribute that has moved. An `__init__` gets today's
                constructor and the calls that this refuses.

The Python files in this folder state what has gone in terms of what there is. Each loads only
when a program asks for one of its names.
"""

import sys
import tomllib
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


def install() -> None:
    """Make `import` look in the tables of this folder."""
    sys.meta_path.insert(0, _Finder())


@cache
def table(section: str) -> dict[str, Any]:
    """The entries of "modules", "names" or "members", from all the files."""
    return {key: value for file in _files() for key, value in file.get(section, {}).items()}


@cache
def _files() -> list[dict[str, Any]]:
    return [tomllib.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("*.toml")]


@cache
def _affected_modules() -> set[str]:
    renamed = (name.rsplit(".", 1)[0] for name in table("names"))
    extended = (name.rsplit(".", 2)[0] for name in table("members"))
    return {f"stawdn.{module}" for module in (*table("modules"), *renamed, *extended)}


class _Finder(MetaPathFinder, Loader):
    """Loads what is left of a released module, if anything, and adds what it has lost."""

    def find_spec(self, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        if not name.startswith("stawdn.") or name not in _affected_modules():
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader_state, spec.loader = spec.loader, self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        path = module.__name__.removeprefix("stawdn.")
        if own_loader := module.__spec__.loader_state:
            module.__loader__ = module.__spec__.loader = own_loader
            own_loader.exec_module(module)
        vars(module)["__getattr__"] = partial(_moved_name, path)
        for member, replacement in table("members").items():
            home, owner, name = member.rsplit(".", 2)
            if home == path:
                kind = getattr(module, owner)
                fallback = _init_or(kind.__init__, replacement) if name == "__init__" else None
                setattr(kind, name, fallback or _ReleasedMember(replacement))


def _init_or(todays: Callable[..., None], released: str) -> Callable[..., None]:
    """A constructor that hands the calls which today's refuses to a function of this package."""

    def init(instance: object, *by_place: Any, **by_name: Any) -> None:
        try:
            todays(instance, *by_place, **by_name)
        except TypeError:
            _load(released)(todays, instance, *by_place, **by_name)

    return init


def _moved_name(module: str, name: str) -> Any:
    """What a name that `module` no longer has stands for today."""
    if (path := f"{module}.{name}") in table("names"):
        return _load(table("names")[path])
    homes = (import_module(f"stawdn.{home}") for home in table("modules").get(module, ()))
    if name == "__all__":  # for `from module import *`
        renamed = (key.rpartition(".") for key in table("names"))
        found = (key for home in (sys.modules[f"stawdn.{module}"], *homes) for key in vars(home))
        names = {*found, *(key for home, _, key in renamed if home == module)}
        return sorted(key for key in names if not key.startswith("_"))
    for home in () if name.startswith("__") else homes:
        if hasattr(home, name):
            return getattr(home, name)
    raise AttributeError(f"module 'stawdn.{module}' has no attribute '{name}'")


class _ReleasedMember:
    """Stands on a class for a method or a property, which is loaded when it is first used."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __get__(self, instance: object, owner: type) -> Any:
        member = _load(self._path)
        return member.__get__(instance, owner) if hasattr(member, "__get__") else member

    def __set__(self, instance: object, value: Any) -> None:
        _load(self._path).__set__(instance, value)


def _load(entry: Any) -> Any:
    """What the value of an entry in the tables stands for."""
    if not isinstance(entry, str):
        return tuple(entry) if isinstance(entry, list) else entry
    if entry.startswith("self."):
        return property(attrgetter(entry.removeprefix("self.")))
    return resolve_name(f"stawdn.{entry}")
