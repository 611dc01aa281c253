"""Loads the class or the function that a `_target_` names, if it is an algorithm.

Importing a module runs it, so one that is not yet loaded is first read as text.
"""

import ast
import inspect
import re
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from functools import reduce
from importlib import import_module, util
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

from stawdn.errors import InputError
from stawdn.files import brief, redact

_MOST_STEPS = 20  # through imports and base classes
_STEPS_A_BASE = 4  # a base class counts for more than an import, since bases branch


def algorithm_class(target: object, where: str) -> Any:
    """Import the class, or the plain function, that a `_target_` names.

    Args:
        target: Its dotted name, such as my_module.MyClass.
        where: The file or key that names it, for errors.

    Raises:
        InputError: If it cannot be loaded, or is neither a class with a method `run(self, search)`
            nor a function whose first argument is named `search`.
    """
    name = str(target)
    if not re.fullmatch(r"\w+(\.\w+)+", name):
        raise InputError(f"{where}: '{brief(name)}' names no class. Write my_module.MyClass.")
    try:
        spec, inner = _module_of(name)
        if _is_promising(name, 0):
            kind: Any = reduce(getattr, inner, import_module(spec.name))
            if _is_algorithm(kind):
                return kind
    except Exception as error:
        raise InputError(
            f"Cannot load {name}, the class in {where}: {redact(str(error))}. "
            "Put its module in this directory, or install it."
        ) from None
    raise InputError(
        f"{name}, the _target_ in {where}, is not an algorithm, so it is not built. "
        "Check the spelling, and name a class that has a run(self, search) method, or a function "
        "whose first argument is named search."
    )


def _module_of(name: str) -> tuple[ModuleSpec, list[str]]:
    """The innermost module in a dotted name and the rest of the name, with nothing imported."""
    parts = name.split(".")
    found = path = None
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
    """Locate a module on its package's `path`, without importing either."""
    if module.endswith(".__main__"):
        return None
    try:
        specs = (finder.find_spec(module, path) for finder in sys.meta_path)
        return next(filter(None, specs), None)
    except KeyError:  # a folder without __init__.py, inside a package that is not loaded
        spec = ModuleSpec(module, None)
        spec.submodule_search_locations = [str(Path(f, module.split(".")[-1])) for f in path]
        return spec


def _is_promising(name: str, steps: int) -> bool:
    """Whether the source shows a class of this name that has, or inherits, a fitting `run`."""
    spec, inner = _module_of(name)
    is_stawdns = spec.name.partition(".")[0] == "stawdn"
    if is_stawdns or spec.name in sys.modules:
        look: Any = getattr if is_stawdns else inspect.getattr_static  # which runs no __getattr__
        module = import_module(spec.name)
        return _is_algorithm(reduce(lambda owner, part: look(owner, part, None), inner, module))
    if steps > _MOST_STEPS or not spec.origin or not spec.origin.endswith(".py"):
        return False
    return _Source(spec, util.decode_source(Path(spec.origin).read_bytes())).defines(inner, steps)


class _Source:
    """A module's source, parsed and never run."""

    def __init__(self, spec: ModuleSpec, source: str) -> None:
        self._spec = spec
        self._nodes = list(ast.walk(ast.parse(source, str(spec.origin))))

    def defines(self, name: list[str], steps: int) -> bool:
        """Whether the dotted `name` leads to a class with a fitting `run`, here or elsewhere.

        A function of `search` counts too.
        """
        if steps > _MOST_STEPS:
            return False
        for node in self._nodes[0].body:  # type: ignore[attr-defined]
            if isinstance(node, ast.FunctionDef) and [node.name] == name:
                names = [each.arg for each in (*node.args.posonlyargs, *node.args.args)]
                if _is_of_search(names, str(self._spec.origin)):
                    return True
        methods = [line for n in self._nodes if isinstance(n, ast.ClassDef) for line in n.body]
        for node in self._nodes:
            candidates: Sequence[ast.AST] = methods  # where its `run` may stand
            if isinstance(node, ast.ClassDef) and node.name == name[-1]:
                made_from = node.bases
                if any(_assigns(line, "run") for line in node.body):
                    candidates = self._nodes
                elif not node.decorator_list:
                    candidates = node.body
            elif isinstance(node, ast.Assign) and _assigns(node, name[0]):
                made_from = [node.value]  # another name, or a class that a call makes
            else:
                continue
            if any(map(self._is_run, candidates)):
                return True
            named = {ast.unparse(n) for each in made_from for n in ast.walk(each) if _is_name(n)}
            others = named - {".".join(name)}
            if any(self.defines(other.split("."), steps + _STEPS_A_BASE) for other in others):
                return True
        return any(_leads_on(origin, steps + 1) for origin in self._origins(name))

    def _is_run(self, node: ast.AST) -> bool:
        """Whether the node defines a `run` that takes a search."""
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
                home = util.resolve_name("." * node.level + (node.module or ""), self._spec.parent)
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
    """As `_is_promising`, but a module that is not there is no error."""
    try:
        return _is_promising(name, steps)
    except ImportError:
        return False


def _assigns(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Assign) and name in map(ast.unparse, node.targets)


def _is_name(node: ast.AST) -> bool:
    """Whether the node is a plain or a dotted name."""
    return isinstance(node, ast.Name) or (isinstance(node, ast.Attribute) and _is_name(node.value))


def _is_algorithm(kind: Any) -> bool:
    """Whether a loaded object is a class whose `run` takes a search, or a function of one."""
    if inspect.isfunction(kind):
        file, is_own = inspect.getfile(inspect.unwrap(kind)), kind.__module__.startswith("stawdn.")
        return not is_own and _is_of_search(list(inspect.signature(kind).parameters), file)
    if not isinstance(kind, type) or not callable(run := getattr(kind, "run", None)):
        return False
    is_bound = isinstance(inspect.getattr_static(kind, "run"), staticmethod | classmethod)
    try:
        given = inspect.signature(run).bind(*[None] * (1 if is_bound else 2))
        file = inspect.getfile(inspect.unwrap(run))
    except (TypeError, ValueError):
        return False
    return _takes_search(list(given.arguments)[-1], file)


def _is_of_search(parameters: list[str], file: str) -> bool:
    """Whether a function in this file, with these parameters, is meant as an algorithm.

    A config gives its other arguments, so the name `search` is not enough in a library.
    """
    path = Path(file)
    if parameters[:1] != ["search"] or not path.is_file():
        return False
    if {"site-packages", "dist-packages"} & set(path.parts):
        source = path.read_text(encoding="utf-8", errors="replace")
        return bool(re.search(r"stawdn|\bsearch\.(evaluate|objective)", source))
    return not path.is_relative_to(sysconfig.get_path("stdlib"))


def _takes_search(parameter: str, file: str) -> bool:
    """Whether a `run` in this file, with this parameter, is meant for stawdn.

    Libraries are full of `run` methods, so an installed one must show that it is.
    """
    path = Path(file)
    if {"site-packages", "dist-packages"} & set(path.parts):
        source = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
        return parameter == "search" or "stawdn" in source or f" {parameter}.evaluate(" in source
    return not (file.startswith("<frozen") or path.is_relative_to(sysconfig.get_path("stdlib")))
