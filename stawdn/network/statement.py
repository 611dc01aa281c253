"""Problem statements: a YAML file, keyword arguments, or both."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from stawdn.errors import InputError, suggest
from stawdn.files.fields import Field
from stawdn.files.yaml import read_yaml
from stawdn.network.decisions import decisions_of
from stawdn.network.edits import edited
from stawdn.network.inpfile import InpFile
from stawdn.network.loadings import LIMIT_KEYS, read_loadings, unlimited_notes
from stawdn.network.model import Network
from stawdn.network.old_pumps import with_modern_pumps
from stawdn.network.outages import is_just_pipes
from stawdn.network.period import read_time, unchecked_demand, undrawn_extras
from stawdn.network.plausibility import model_warnings
from stawdn.network.problem import PipeRules, Problem
from stawdn.network.reader import read_network
from stawdn.network.roughness import roughness_warnings
from stawdn.network.standard import with_standard
from stawdn.network.values import MIN_VELOCITY, fill

_DATA = Path(__file__).parent / "data"
_LABELS = ("name", "data", "encoding", "best_known")  # these leave the problem itself unchanged
KEYS = (
    *("inp", "edits", "costs", "pipes", "actions", "roughness", "decisions"),
    *LIMIT_KEYS,
    *("loadings", "time", "fire", "outages", "min_diameter", "min_velocity", "taper"),
    *_LABELS,
)


def named_problems() -> dict[str, Path]:
    """The statements that ship with stawdn."""
    return {path.stem: path for path in sorted(_DATA.glob("*/*.yaml"))}


def load_problem(source: str | Path | None = None, **keys: Any) -> Problem:
    """Read a sizing problem.

    Args:
        source: A bundled problem's name, such as "hanoi", or the path of a YAML statement.
        keys: Statement keys, which take the place of the file's; see docs/your-network.md. A
            dotted key, such as "fire.flow", changes one key inside another.

    Example:
        >>> load_problem("two_loop").cost([10, 6, 9, 3, 9, 6, 6, 0])
        419000.0
    """
    return Statement.read(source, **keys).problem()


@dataclass(frozen=True)
class Statement:
    """The keys that state a problem, before any of its files is read.

    Published costs, by head-loss formula, stay here and out of the `Problem` that a search sees.
    """

    name: str
    fields: dict[str, Field]
    best_known: dict[str, float]

    @classmethod
    def read(cls, source: str | Path | None = None, **keys: Any) -> "Statement":
        inner = {
            key: keys.pop(key) for key in list(keys) if key.partition(".")[0] in KEYS and "." in key
        }
        given = Field(keys, "network", Path()).mapping(*KEYS)
        given = {key: replace(field, where=f"network.{key}") for key, field in given.items()}
        path = None if source is None else _locate(source)
        fields = (_read_file(path, given.get("data")) if path else {}) | given
        for key, value in inner.items():
            outer, _, rest = key.partition(".")
            changed = Field(value, f"network.{key}", Path())
            whole = fields.get(outer) or Field({}, f"network.{outer}", Path())
            fields[outer] = given[outer] = _with_entry(whole, outer, rest, changed)
        if "inp" not in fields:
            raise InputError(
                "The problem names no EPANET file. Give network.inp=town.inp, "
                "or network.problem=town.yaml with an inp key."
            )
        if "encoding" in fields:
            encoding = fields["encoding"].text()
            fields = {key: replace(field, encoding=encoding) for key, field in fields.items()}
        as_published = "best_known" in given or set(given) <= set(_LABELS)
        records = fields["best_known"].mapping() if "best_known" in fields and as_published else {}
        return cls(
            name=fields["name"].text() if "name" in fields else (path or fields["inp"].path()).stem,
            fields=fields,
            best_known={formula: cost.number(above=0) for formula, cost in records.items()},
        )

    def problem(self, *, to_check: bool = False) -> Problem:
        """Read the files. A problem `to_check` is for a given design; see `decisions_of`."""
        read: list[str] = []
        fields = {key: replace(field, log=read) for key, field in self.fields.items()}
        inp = fields["inp"]
        file = InpFile.read(inp.path(), inp.encoding)
        file, notes = with_modern_pumps(
            edited(file, fields["edits"]) if "edits" in fields else file
        )
        network = read_network(file)
        decisions = decisions_of(fields, network, to_check=to_check)
        time, time_notes = read_time(fields.get("time"), network)
        warnings = unchecked_demand(fields.get("time"), network)
        if time and not network.duration:
            network = read_network(network.file, later=time)
        loadings = read_loadings(fields, network)
        warnings += model_warnings(network, loadings) + undrawn_extras(time, loadings, network)
        notes += [*decisions.notes, *read, *time_notes, *unlimited_notes(loadings, network)]
        if any(case.initial.levels for case in loadings) and not network.epanet_features:
            network = replace(network, epanet_features=("tank levels",))  # may be full or empty
        problem = Problem(
            *(self.name, network, decisions.pipes, loadings, time, tuple(notes), tuple(warnings)),
            rules=_pipe_rules(fields, network),
            undersizes=decisions.undersizes,
        )
        problem = with_standard(problem, fields)
        return replace(
            problem,
            notes=tuple(dict.fromkeys([*problem.notes, *_taper_notes(problem), *read])),
            warnings=(*roughness_warnings(problem), *problem.warnings),
        )


def _taper_notes(problem: Problem) -> list[str]:
    if not problem.rules.taper or problem.own_loadings == 1:
        return []
    name = problem.loadings[problem.peak_loading].name
    return [f"The taper follows the flows of the loading '{name}'."]


def _with_entry(whole: Field, key: str, inner: str, value: Field) -> Field:
    """The mapping under `key` with one dotted key set. A short form is spelt out first."""
    entries = whole.value
    if key == "outages" and is_just_pipes(whole):
        entries = {"pipes": entries}
    elif whole.is_number():
        entries = {"default": entries}
    elif isinstance(entries, str | Path):
        entries = {"file": entries}
    if not isinstance(entries, Mapping) or (key == "costs" and "file" not in (*entries, inner)):
        raise value.error(f"it needs a file or a mapping as {key}. Give all of {key} at once.")
    first, _, rest = inner.partition(".")
    if not rest or inner in entries:  # an id may have a dot in it
        return replace(whole, value={**entries, inner: value})
    nested = _with_entry(whole.child(first, entries.get(first, {})), first, rest, value)
    return replace(whole, value={**entries, first: nested})


def _pipe_rules(fields: dict[str, Field], network: Network) -> PipeRules:
    least = None
    if "min_velocity" in fields:
        least = np.zeros(len(network.link_ids))
        fill(least, fields["min_velocity"], network.pipes, MIN_VELOCITY, network)
        if (least < 0).any():
            raise fields["min_velocity"].error("a velocity cannot be below 0.")
    return PipeRules(least, "taper" in fields and fields["taper"].flag())


def _locate(source: str | Path) -> Path:
    named, path = named_problems(), Path(source).expanduser()
    if str(source) in named:
        return named[str(source)]
    if path.suffix.lower() == ".inp":
        raise InputError(f"{source} is an EPANET file, not a statement. Give it as network.inp.")
    if not path.suffix and not path.is_file():
        raise InputError(f"Unknown problem '{source}'. {suggest(str(source), named)}")
    return path


def _read_file(path: Path, data: Field | None) -> dict[str, Field]:
    """A file's keys. Its paths start from the data folder if one is named, else from its own."""
    content = read_yaml(path)
    fields = Field(content, str(path), path.parent).mapping(*KEYS)
    if data is None and content.get("data") == "???":
        raise InputError(
            f"The files of '{path.stem}' do not ship with stawdn. "
            "Name the folder that holds them with network.data=FOLDER; see docs/benchmarks.md."
        )
    folder = data or fields.get("data")
    return {k: replace(f, folder=folder.path()) for k, f in fields.items()} if folder else fields
