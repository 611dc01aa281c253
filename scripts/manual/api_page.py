"""The reference of the Python API, from the signatures and docstrings of the public names."""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import griffe
from markup import page, table

ROOT = Path(__file__).resolve().parents[2]

INTRODUCTION = """\
# Python API

This page lists what you can import from `stawdn`, and the results that you get back.
[Use stawdn from Python](../how-to/python.md) shows them at work, and `help()` gives the same text.

```python
import stawdn

result = stawdn.solve("two_loop", stawdn.Guided(), time_limit=2)
print(result.cost, result.assessment.verdict)
```"""

# Under each heading, the names. After a class's name come the methods and properties to show.
CONTENTS = {
    "Problems": (
        "load_problem",
        "Problem option_counts option_costs largest_design cheapest_design cost",
        "HeadLoss named",
    ),
    "One run": (
        "solve",
        "RunResult warnings pipe_cost energy_cost hypervolume evaluations_to_best solves_to_best "
        "seconds_to_best",
    ),
    "Algorithms": (
        "STA",
        "Guided",
        "Pareto",
        "Search evaluate objective bounds pc objectives random_designs trace cases_have_changed",
    ),
    "Designs": (
        "assess",
        "hydraulics.assessment.Assessment feasible verdict energy_cost",
        "save_design",
        "make_evaluator",
        "hydraulics.evaluator.Evaluator evaluate objectives",
    ),
    "Lower bounds": ("lower_bound", "LowerBound gap"),
    "Tracked work": (
        "sweep",
        "tune",
        "SweepResult best bests runs summary figures report settings conclusions",
        "load_runs",
        "Progress note warn announce running bounding advance",
    ),
    "Errors": ("InputError",),
}
# Classes that a user is given, and so has no need to call.
GIVEN = {
    *("Problem", "RunResult", "Search", "LowerBound", "SweepResult", "Progress", "InputError"),
    *("hydraulics.assessment.Assessment", "hydraulics.evaluator.Evaluator"),
}
_TABLES = {"parameters": "Argument", "attributes": "Attribute"}
_LEADS = {"returns": "Returns:", "raises": "Raises", "warns": "Warns with"}


@cache
def _package() -> Any:
    return griffe.load("stawdn", search_paths=[ROOT], allow_inspection=False)


def find(path: str) -> Any:
    """Griffe's account of a function or a class, by its path after "stawdn."."""
    found = _package()[path]
    return found.final_target if found.is_alias else found


def sections(item: Any) -> list[Any]:
    """The parts of a docstring in Google's style."""
    options = {"returns_multiple_items": False, "warnings": False}
    return item.docstring.parse("google", **options)


def text() -> str:
    """The whole page."""
    entries = {heading: [entry.split() for entry in listed] for heading, listed in CONTENTS.items()}
    shown = {path for listed in entries.values() for path, *_ in listed}
    if missing := set(_package().exports) - shown:
        raise SystemExit(f"Add {', '.join(sorted(missing))} to CONTENTS in {__file__}.")
    parts = [INTRODUCTION]
    for heading, listed in entries.items():
        parts.append(f"## {heading}")
        for path, *members in listed:
            parts += _entry(find(path), members, is_called=path not in GIVEN)
    return page("the docstrings", parts)


def _entry(item: Any, members: list[str], *, is_called: bool) -> Iterator[str]:
    """A function, or a class with some of its members."""
    yield f"### {item.name}"
    if is_called:
        yield _signature(f"stawdn.{item.name}", item)
    yield from _docstring(item)
    properties = [item[name] for name in members if item[name].is_attribute]
    if properties:
        rows = [(f"`{each.name}`", " ".join(_docstring(each))) for each in properties]
        yield table(("Property", "Meaning"), rows)
    for method in (item[name] for name in members if item[name].is_function):
        yield f"#### {item.name}.{method.name}"
        yield _signature(method.name, method)
        yield from _docstring(method)


def _signature(name: str, item: Any) -> str:
    """How it is called, with its defaults. The types are left to the description."""
    arguments = inspect.signature(pkgutil.resolve_name(item.path)).parameters.values()
    untyped = [each.replace(annotation=each.empty) for each in arguments if each.name != "self"]
    listed = str(inspect.Signature(untyped))[1:-1].replace("'", '"')
    call = f"{name}({listed})"
    if len(call) > 90:
        call = "\n".join([f"{name}(", textwrap.indent(textwrap.fill(listed, 80), "    "), ")"])
    return f"```python\n{call}\n```"


def _docstring(item: Any) -> Iterator[str]:
    """A docstring's paragraphs, tables and examples as Markdown."""
    for part in sections(item):
        kind = part.kind.value
        if kind == "text":
            yield _prose(part.value)
        elif kind in _TABLES:
            rows = [(f"`{each.name}`", _prose(each.description)) for each in part.value]
            yield table((_TABLES[kind], "Meaning"), rows)
        elif kind in _LEADS:
            for each in part.value:
                error = "" if kind == "returns" else f" `{each.annotation}`:"
                yield f"**{_LEADS[kind]}**{error} {_prose(each.description)}"
        elif kind == "admonition":  # which is how griffe reads "Example:"
            code = part.value.contents
            yield f"```{'pycon' if code.startswith('>>>') else 'python'}\n{code}\n```"
        else:
            raise SystemExit(f"{item.path} has a section of {kind}, which {__file__} cannot show.")


def _prose(words: str) -> str:
    """A docstring's text, with the manual's pages as links and no <name> taken for HTML."""
    linked = re.sub(r"docs/([\w/-]+\.md)", r"[\g<0>](../\1)", words)
    pieces = linked.split("`")
    pieces[::2] = [piece.replace("<", "&lt;") for piece in pieces[::2]]
    return "`".join(pieces)
