"""Every released name imports, and takes the calls that it took. The git history has the names."""

import ast
import importlib
import inspect
import pprint
import subprocess
import sys
from functools import partial

import pytest

# Compiled code and its arrays keep importing, but their arguments and fields may change.
KERNELS = {
    *("cholesky", "friction", "gates", "layout", "newton", "pipe_rules", "powers", "pumped"),
    *("reserve", "simd", "tables"),
}
FILLED_BY_NAME = {"Config"}  # Hydra's schema


def released_modules(release):
    for path in sorted((release / "stawdn").rglob("*.py")):
        name = ".".join(path.relative_to(release).with_suffix("").parts).removesuffix(".__init__")
        if not name.endswith("__main__"):
            yield name, ast.parse(path.read_text(encoding="utf-8"))


def public(body):
    """The names that a module's or a class's statements define, each with its statement."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = getattr(node, "targets", None) or [node.target]
            names = [
                n.id for target in targets for n in ast.walk(target) if isinstance(n, ast.Name)
            ]
        else:
            names = []
        yield from ((name, node) for name in names if name[0] != "_" or name == "__init__")


def refused_calls(node, today):
    """Why `today` refuses the shortest or the longest call that the released function took."""
    given = node.args
    by_place = [each.arg for each in (*given.posonlyargs, *given.args)]
    if by_place[:1] == ["self"]:  # which no caller gives by name
        by_place, today = by_place[1:], partial(today, None)
    needed = by_place[: len(by_place) - len(given.defaults)]
    by_name = dict(zip((each.arg for each in given.kwonlyargs), given.kw_defaults, strict=True))
    yield from refused(today, needed, by_place, by_name)


def refused(today, needed, by_place, by_name):
    """Why calls with these arguments fail; `by_name` gives each default, or None for none."""
    signature, required = inspect.signature(today), [k for k, v in by_name.items() if v is None]
    for places, names in ((needed, required), (by_place, by_name), ((), [*by_place, *by_name])):
        try:
            signature.bind(*places, **dict.fromkeys(names))
        except TypeError as error:
            yield str(error)
    places = [p.name for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    for at, name in enumerate(by_place):
        if name in places and places.index(name) != at:
            yield f"{name} has moved among the positional arguments"


def broken_members(node, today):
    """What the class `today` lacks of a released one: its fields as arguments, and its members."""
    fields = {name: own for name, own in public(node.body) if isinstance(own, ast.AnnAssign)}
    fields = {name: own for name, own in fields.items() if "ClassVar" not in ast.unparse(own)}
    decorators = " ".join(map(ast.unparse, node.decorator_list))
    is_record = "dataclass" in decorators
    if "kw_only=True" in decorators or node.name in FILLED_BY_NAME:
        yield from refused(today, [], [], {name: own.value for name, own in fields.items()})
    elif fields and (is_record or "NamedTuple" in map(ast.unparse, node.bases)):
        needed = [name for name, own in fields.items() if own.value is None]
        inherited = (
            [*inspect.signature(today).parameters][: -len(fields)]
            if is_record and node.bases
            else []
        )
        yield from refused(today, inherited + needed, [*inherited, *fields], {})
    declared = {name for kind in today.__mro__ for name in getattr(kind, "__annotations__", ())}
    for name, own in public(node.body):
        if name not in declared and not any(name in vars(kind) for kind in today.__mro__):
            yield f"no {name}"
        elif isinstance(own, ast.FunctionDef) and not own.decorator_list:
            yield from (f"{name}: {why}" for why in refused_calls(own, getattr(today, name)))


def test_every_released_name_imports_and_takes_the_arguments_that_it_took(any_release):
    broken, checked = {}, 0
    for name, tree in released_modules(any_release):
        module, is_kernel = importlib.import_module(name), KERNELS & set(name.split(".")[2:])
        is_kernel = (is_kernel and ".hydraulics." in name) or name.endswith("sta_loop")
        for own, node in public(tree.body):
            checked += 1
            if not hasattr(module, own):
                faults = ["does not import"]
            elif isinstance(node, ast.FunctionDef) and not is_kernel:
                faults = [*refused_calls(node, getattr(module, own))]
            elif isinstance(node, ast.ClassDef) and not is_kernel:
                faults = [*broken_members(node, getattr(module, own))]
            else:
                faults = []
            broken |= {f"{name}.{own}": sorted(set(faults))} if faults else {}
    assert not broken, pprint.pformat(broken)
    assert checked > 300


def test_a_moved_name_is_the_same_object_and_others_are_still_missing():
    code = (
        "from stawdn.study.store import *; import stawdn.tracking.store as new\n"
        "assert Store is new.Store\n"
        "from stawdn.study.outcome import Job, Outcome\n"
        "assert Outcome(Job(None, 3), 'id', None).job.seed == 3"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    with pytest.raises(ImportError):
        from stawdn.study.store import Shop  # noqa: F401
