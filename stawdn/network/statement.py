"""Read a problem from its statement: a YAML file, keyword arguments, or both."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stawdn.errors import InputError, suggest
from stawdn.files import Field, read_yaml
from stawdn.network.decisions import decisions_of
from stawdn.network.energy.reader import with_energy
from stawdn.network.inp.coordinates import read_crs
from stawdn.network.inp.edits import edited
from stawdn.network.inp.file import InpFile
from stawdn.network.inp.old_pumps import with_modern_pumps
from stawdn.network.inp.reader import read_network
from stawdn.network.keys import KEYS, LABEL_KEYS
from stawdn.network.loadings.fires import with_fires
from stawdn.network.loadings.outages import is_just_pipes, with_outages
from stawdn.network.loadings.period import read_time, unchecked_demand, undrawn_extras
from stawdn.network.loadings.reader import read_loadings, unlimited_notes
from stawdn.network.model import Network
from stawdn.network.plausibility import model_warnings, roughness_warnings
from stawdn.network.problem import PipeRules, Problem
from stawdn.network.public import BENCHMARKS, PublicNetwork, public_networks
from stawdn.network.values import MIN_VELOCITY

_DATA = Path(__file__).parent / "data"


def named_problems() -> dict[str, Path]:
    """The path of each statement that ships with stawdn, by name."""
    return {path.stem: path for path in sorted(_DATA.glob("*/*.yaml"))}


def load_problem(source: str | Path | None = None, **keys: Any) -> Problem:
    """Read a sizing problem: an EPANET file, a price list, and the limits that must hold.

    A plain number is in the units of the .inp file, so that `min_pressure=30` means m in a metric
    file and psi in a US one. Text may carry a unit of its own, as in `min_pressure="3 bar"`.

    Args:
        source: A network's name, such as "hanoi", or the path of a YAML statement. The file of
            a public one, such as "modena", is fetched on first use. Without a source,
            `keys` must give `inp`, `costs`, and `min_pressure` or `min_head`.
        **keys: Statement keys, which take the place of the file's; docs/reference/keys.md lists
            them. A dotted key, as in `**{"fire.flow": 15}`, changes one key inside another. Paths
            given here start from the working folder, and those in a file from the file's folder.

    Returns:
        The problem, in SI units. Its `notes` say how the files were read, and its `warnings` what
        looks wrong in them.

    Raises:
        InputError: If a key is unknown or missing, or a file cannot be read or understood. The
            message names the key, or the file and line, and says what to change.

    Example:
        >>> load_problem("two_loop").cost([10, 6, 9, 3, 9, 6, 6, 0])
        419000.0
    """
    return Statement.read(source, **keys).problem()


@dataclass(frozen=True)
class Statement:
    """The keys that state a problem, before any of its files is read.

    Attributes:
        fields: The value of each key, with where it was given.
        best_known: Published costs, by head-loss formula. They stay out of the `Problem`, so that
            no search sees them, and are dropped if an override changes the problem.
        public: The benchmark whose EPANET file has to be fetched, if any.
    """

    name: str
    fields: dict[str, Field]
    best_known: dict[str, float]
    public: PublicNetwork | None = None

    @classmethod
    def read(cls, source: str | Path | None = None, **keys: Any) -> "Statement":
        """Merge a statement's file with `keys`; the arguments are those of `load_problem`."""
        dotted = {
            key: keys.pop(key) for key in list(keys) if "." in key and key.partition(".")[0] in KEYS
        }
        given = Field(keys, "network", Path()).mapping(*KEYS)
        given = {key: replace(field, where=f"network.{key}") for key, field in given.items()}
        path = None if source is None else _locate(source)
        fields = (_read_file(path, given.get("data")) if path else {}) | given
        for key, value in dotted.items():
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
            fields = {
                key: replace(field, encoding=fields["encoding"].text())
                for key, field in fields.items()
            }
        as_published = "best_known" in given or set(given) <= set(LABEL_KEYS)
        costs = fields["best_known"].mapping() if "best_known" in fields and as_published else {}
        return cls(
            name=fields["name"].text() if "name" in fields else (path or fields["inp"].path()).stem,
            fields=fields,
            best_known={formula: cost.number(above=0) for formula, cost in costs.items()},
            public=None if given.keys() & {"inp", "data"} else _public(path),
        )

    def problem(self, *, to_check: bool = False) -> Problem:
        """Read the files that the keys name, and build the problem.

        Args:
            to_check: Whether it is for checking a given design. It then needs no price list, and
                sizes below `min_diameter` stay on offer.

        Raises:
            InputError: If a key or a file is not understood.
        """
        tables_read: list[str] = []
        fields = {key: replace(field, log=tables_read) for key, field in self.fields.items()}
        inp = self.public.fetch() if self.public else fields["inp"].path()
        file = InpFile.read(inp, fields["inp"].encoding)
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
        notes += [*decisions.notes, *tables_read, *time_notes, *unlimited_notes(loadings, network)]
        if any(case.initial.levels for case in loadings) and not network.epanet_features:
            network = replace(network, epanet_features=("tank levels",))  # may be full or empty
        crs, crs_notes = read_crs(fields.get("crs"), network)
        problem = Problem(
            name=self.name,
            network=network,
            pipes=decisions.pipes,
            loadings=loadings,
            time=time,
            notes=(*notes, *crs_notes),
            warnings=tuple(warnings),
            rules=_pipe_rules(fields, network),
            undersizes=decisions.undersizes,
            crs=crs,
        )
        problem = with_standard(with_energy(problem, fields), fields)
        notes = list(problem.notes)
        if problem.rules.taper and problem.own_loadings > 1:
            name = problem.loadings[problem.peak_loading].name
            notes.append(f"The taper follows the flows of the loading '{name}'.")
        return replace(
            problem,
            notes=tuple(dict.fromkeys(notes + tables_read)),
            warnings=(*roughness_warnings(problem), *problem.warnings),
        )


def with_standard(problem: Problem, statement: Mapping[str, Field]) -> Problem:
    """The problem with the statement's outage and fire cases, after its own loadings."""
    for key, add in (("outages", with_outages), ("fire", with_fires)):  # a fire may lengthen it
        if key in statement and str(statement[key].value).lower() != "false":
            problem = add(problem, statement[key], statement)
    return problem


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
    """Read `min_velocity` and `taper`."""
    given = fields.get("min_velocity")
    least = MIN_VELOCITY.by_item(given, network, default=0.0)
    if given and (least < 0).any():
        raise given.error("a velocity cannot be below 0.")
    return PipeRules(least if given else None, "taper" in fields and fields["taper"].flag())


def _locate(source: str | Path) -> Path:
    """The path of a bundled or a user's statement."""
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
            f"{path} does not say where its files are. Name their folder with network.data=FOLDER."
        )
    if data and path.is_relative_to(_DATA):
        return _with_files_from(data.path(), fields, is_public=bool(_public(path)))
    folder = data or fields.get("data")
    return {k: replace(f, folder=folder.path()) for k, f in fields.items()} if folder else fields


def _with_files_from(
    folder: Path, fields: dict[str, Field], *, is_public: bool
) -> dict[str, Field]:
    """A named network's keys, with those of its files that the user's `folder` is meant to hold.

    That is all of them if tables lie beside its EPANET file there, and else that file alone. A
    network that ships whole needs none, so that one sweep can have networks of both kinds.
    """
    inp = replace(fields["inp"], folder=folder)
    if not (is_public or inp.path().exists()):
        return fields
    if any(inp.path().parent.glob("*.csv")):
        return {key: replace(field, folder=folder) for key, field in fields.items()}
    return fields | {"inp": inp}


def _public(path: Path | None) -> PublicNetwork | None:
    """The public network whose statement this is, if it is one."""
    return public_networks()[path.stem] if path and path.parent == BENCHMARKS else None
