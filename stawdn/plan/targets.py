"""Loads the class that a `_target_` names, if it is an algorithm.

Importing a module runs it, so one that is not yet loaded is first read as text.
"""

import ast
import inspect
import re
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, resolve_name
from pathlib import Path
from typing import Any

from stawdn.errors import InputError
from stawdn.files.secrets import redact
from stawdn.files.yaml import brief

_MOST_STEPS = 20  # through imports and base classes


def algorithm_class(target: object, where: str) -> type:
    name = str(target)
    if not re.fullmatch(r"\w+(\.\w+)+", name):
        raise InputError(f"{where}: '{brief(name)}' names no class. Write my_module.MyClass.")
    try:
        spec, inner = _module_of(name)
        if _is_promising(name, 0):
            kind: Any = import_module(spec.name)
            for part in inner:
                kind = getattr(kind, part)
            if _is_algorithm(kind):
                return kind
    except Exception as error:
        raise InputError(
            f"Cannot load {name}, the class in {where}: {redact(str(error))}. "
            "Put its module in this directory, or install it."
        ) from None
    raise InputError(
        f"{name}, the _target_ in {where}, is not an algorithm, so it is not built. "
        "Check the spelling, and name a class that has a run(self, search) method."
    )


def _module_of(name: str) -> tuple[ModuleSpec, list[str]]:
    """The innermost module in a dotted name and the rest of the name, with nothing imported."""
    parts, found, path = name.split("."), None, None
    for count in range(1, len(parts)):
        module = ".".join(parts[:count])
        if module in sys.modules:
            spec, path = ModuleSpec(module, None), vars(sys.modules[module]).get("__path__")
        elif spec := _find(module, path):  # type: ignore[assignment]
            path = spec.submodule_search_locations
        else:
            break
        found = spec, parts[count:]
        if path is None:
            break
    if found is None:
        raise ImportError(f"No module named '{parts[0]}'")
    return found


def _find(module: str, path: Any) -> ModuleSpec | None:
    if module.endswith(".__main__"):
        return None
    try:
        return next(
            filter(None, (finder.find_spec(module, path) for finder in sys.meta_path)), None
        )
    except KeyError:  # a folder without __init__.py, inside a package that is not loaded
        spec, last = ModuleSpec(module, None), module.rpartition(".")[2]
        spec.submodule_search_locations = [str(Path(folder) / last) for folder in path]
        return spec


def _is_promising(name: str, steps: int) -> bool:
    """Whether the source shows a class of this name that has, or inherits, a fitting `run`."""
    spec, inner = _module_of(name)
    if spec.name in sys.modules or spec.name.partition(".")[0] == "stawdn":
        look: Any = getattr if spec.name.partition(".")[0] == "stawdn" else inspect.getattr_static
        found: Any = import_module(spec.name)
        for part in inner:
            found = look(found, part, None)
        return _is_algorithm(found)
    if steps > _MOST_STEPS or not spec.origin or not spec.origin.endswith(".py"):
        return False
    source = decode_source(Path(spec.origin).read_bytes())
    return _Module(spec, source).defines(inner, steps)


class _Module:
    def __init__(self, spec: ModuleSpec, source: str) -> None:
        self._spec = spec
        self._nodes = list(ast.walk(ast.parse(source, str(spec.origin))))

    def defines(self, name: list[str], steps: int) -> bool:
        if steps > _MOST_STEPS:
            return False
        methods = [line for n in self._nodes if isinstance(n, ast.ClassDef) for line in n.body]
        own: Sequence[ast.AST]
        for node in self._nodes:
            if isinstance(node, ast.ClassDef) and node.name == name[-1]:
                own, others = methods if node.decorator_list else node.body, node.bases
                own = self._nodes if any(_assigns(line, "run") for line in node.body) else own
            elif isinstance(node, ast.Assign) and _assigns(node, name[0]):
                own, others = methods, [node.value]  # another name, or a class that a call makes
            else:
                continue
            if any(map(self._is_run, own)):
                return True
            named = {ast.unparse(n) for other in others for n in ast.walk(other) if _is_name(n)}
            if any(self.defines(n.split("."), steps + 4) for n in named - {".".join(name)}):
                return True
        return any(_leads_on(origin, steps + 1) for origin in self._origins(name))

    def _is_run(self, node: ast.AST) -> bool:
        if not (isinstance(node, ast.FunctionDef) and node.name == "run"):
            return False
        names = [argument.arg for argument in (*node.args.posonlyargs, *node.args.args)]
        names = [name for name in names if name not in ("self", "cls")]
        takes_one = bool(names or node.args.vararg) and len(names) - len(node.args.defaults) <= 1
        return takes_one and _takes_search("".join(names[:1]), str(self._spec.origin))

    def _origins(self, name: list[str]) -> Iterator[str]:
        """The full names that the module's imports may give to this one."""
        for node in self._nodes:
            if isinstance(node, ast.ImportFrom):
                home = resolve_name("." * node.level + (node.module or ""), self._spec.parent)
                for alias in node.names:
                    if alias.name == "*":
                        yield ".".join([home, *name])
                    elif (alias.asname or alias.name) == name[0]:
                        yield ".".join([home, alias.name, *name[1:]])
            elif isinstance(node, ast.Import) and len(name) > 1:
                for alias in node.names:
                    if alias.asname == name[0]:
                        yield ".".join([alias.name, *name[1:]])
                    elif alias.name.partition(".")[0] == name[0]:
                        yield ".".join(name)


def _leads_on(name: str, steps: int) -> bool:
    try:
        return _is_promising(name, steps)
    except ImportError:
        return False


def _assigns(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Assign) and name in map(ast.unparse, node.targets)


def _is_name(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) or (isinstance(node, ast.Attribute) and _is_name(node.value))


def _is_algorithm(kind: Any) -> bool:
    if not isinstance(kind, type) or not callable(run := getattr(kind, "run", None)):
        return False
    is_bound = isinstance(inspect.getattr_static(kind, "run"), staticmethod | classmethod)
    try:
        given = inspect.signature(run).bind(*[None] * (1 if is_bound else 2))
        file = inspect.getfile(inspect.unwrap(run))
    except (TypeError, ValueError):
        return False
    return _takes_search(list(given.arguments)[-1], file)


def _takes_search(parameter: str, file: str) -> bool:
    """Libraries are full of `run` methods, so an installed one must show that it is for stawdn."""
    path = Path(file)
    if {"site-packages", "dist-packages"} & set(path.parts):
        source = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
        return parameter == "search" or "stawdn" in source or f" {parameter}.evaluate(" in source
    return not (file.startswith("<frozen") or path.is_relative_to(sysconfig.get_path("stdlib")))
