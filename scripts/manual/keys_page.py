"""The reference of keys, from the schema, the files of conf/ and the algorithms' docstrings."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import api_page
import yaml
from markup import page, table
from omegaconf import MISSING

from stawdn.network import keys as statement
from stawdn.plan.schema import ALGORITHM_KEYS, KEYS, STATEMENT_WORDS, STUDY_KEYS
from stawdn.plan.schema.key import Key
from stawdn.plan.schema.statement import TABLE_WORDS

CONF = Path(__file__).resolve().parents[2] / "conf"
HEADINGS = ("Key", "Meaning", "Default")

INTRODUCTION = """\
# Keys

This page lists every key that a command, a problem file or a study file takes.
[Values](values.md) says how to write numbers, units, times and ids.

```sh
stawdn network=hanoi se=10 penalty=linear --cfg job --resolve    # only shows the values
```"""

# Each heading with its keys. A name that ends in a dot stands for all the keys under it.
RUN = {
    "What to run": "network algorithm headloss seed max_evaluations time_limit bound experiment "
    "settings network.problem headloss.",
    "Where to run and store": "workers executor executor. rerun name tags note tracking. "
    "hydra.run.dir hydra.sweep.dir report. design point port",
}
# Those that only hold other keys, which are listed.
SECTIONS = {"hydra", "tracking", "report", "network.defaults", "tags.*", "tune.space.*"}
# Within a problem file: each heading with its place, a sentence on it, and the keys that it takes.
PLACES = (
    ("A decision", "decisions", "An entry of `decisions` takes", statement.DECISION_KEYS),
    ("A loading", "loadings", "An entry of `loadings` takes", statement.LOADING_KEYS),
    ("Fire", "fire", "`fire` takes", statement.FIRE_KEYS),
    ("Outages", "outages", "`outages` takes", statement.OUTAGE_KEYS),
    ("Energy", "energy", "`energy` takes", statement.ENERGY_KEYS),
)


def text() -> str:
    """The whole page."""
    parts = [INTRODUCTION, *_problem(), *_runs(), *_algorithms()]
    parts += ["## Tuning", _config_table(_names("tune tune."))]
    parts += [
        "## A study file",
        "Any other key in [a study file](../how-to/studies.md#write-a-study-file) is an override.",
        table(HEADINGS[:2], ((f"`{name}`", key.meaning) for name, key in STUDY_KEYS.items())),
    ]
    shown = {*_names(" ".join([*RUN.values(), "tune tune."])), *ALGORITHM_KEYS, *STUDY_KEYS}
    if missing := [n for n in KEYS.keys() - shown - SECTIONS if not n.startswith("network.")]:
        raise SystemExit(f"Add {', '.join(sorted(missing))} to RUN in {__file__}.")
    return page("stawdn/plan/schema/, conf/ and the algorithms' docstrings", parts)


def _problem() -> Iterator[str]:
    """The keys of a problem file, at its top and at each place inside it."""
    yield "## A problem"
    yield (
        "These stand at the top of "
        "[a problem file](../how-to/your-network.md#write-a-problem-file). In a command they start "
        "with `network.`, as in `network.max_velocity=1.5` or `network.fire.flow=20`."
    )
    top = [word for word in STATEMENT_WORDS if word in statement.KEYS]
    yield table(HEADINGS, (_word_row(word, STATEMENT_WORDS[word]) for word in top))
    for heading, place, opening, words in PLACES:
        placed = {word: KEYS.get(f"network.{place}.{word}") for word in words}
        own = {w: key or STATEMENT_WORDS[w] for w, key in placed.items() if key or w not in top}
        as_above = ", ".join(f"`{word}`" for word in words if word not in own)
        yield f"### {heading}"
        yield f"{opening} these keys" + (
            f". It may also have its own {as_above}." if as_above else "."
        )
        yield table(HEADINGS, (_word_row(word, key) for word, key in own.items()))
    yield "### A table"
    yield (
        "Wherever a key names [a table](tables.md), it also takes a mapping of these keys. A "
        "column is named by its header or its number, and `none` leaves an optional one out."
    )
    yield table(HEADINGS[:2], ((f"`{word}`", meaning) for word, meaning in TABLE_WORDS.items()))


def _word_row(word: str, key: Key) -> tuple[str, str, str]:
    return f"`{word}`", key.meaning, key.otherwise or "none"


def _runs() -> Iterator[str]:
    for heading, names in RUN.items():
        yield f"## {heading}"
        yield _config_table(_names(names))


def _algorithms() -> Iterator[str]:
    """The STA's keys, which stand at the top level, and then each other algorithm's own."""
    yield "## Algorithms"
    yield "### sta"
    yield "The paper's STA is the class `stawdn.STA`. Its keys have no prefix."
    yield _config_table(ALGORITHM_KEYS)
    yield (
        "The keys under `network.defaults` hold the defaults that go by network. On any other "
        "network `se` is 20, a run has 2,400 evaluations for each pipe, up to about a minute, and "
        "the penalty is [derived from the prices](api.md#sta)."
    )
    networks = {path.stem: _read(path)["network"] for path in sorted(CONF.glob("network/*.yaml"))}
    words = [name.rpartition(".")[2] for name in _names("network.defaults.")]
    rows = (
        [f"`{name}`", *(_shown(own["defaults"][word]) for word in words)]
        for name, own in networks.items()
        if "problem" in own
    )
    yield table(["Network", *(f"`{word}`" for word in words)], rows)
    for path in sorted(CONF.glob("algorithm/*.yaml")):
        if "_target_" in (config := _read(path)):
            yield f"### {path.stem}"
            yield from _own_keys(config)


def _own_keys(config: dict[str, Any]) -> Iterator[str]:
    """An algorithm's class and its settings, with the meanings that its docstring gives them."""
    target = api_page.find(config["_target_"].removeprefix("stawdn."))
    meanings = {
        argument.name: argument.description
        for owner in (*target.mro(), target)
        for part in api_page.sections(owner)
        if part.kind.value == "parameters"
        for argument in part.value
    }
    yield f"{target.docstring.lines[0]} Its class is `{config['_target_']}`."
    yield table(
        HEADINGS,
        (
            (f"`algorithm.{word}`", meanings[word].replace("None", "`null`"), _shown(value))
            for word, value in config.items()
            if not word.startswith("_")
        ),
    )


def _names(listed: str) -> list[str]:
    """The keys that a text such as "seed tracking." names."""
    return [
        name
        for word in listed.split()
        for name in KEYS
        if name not in SECTIONS and (name.startswith(word) if word[-1] == "." else name == word)
    ]


def _config_table(names: Iterable[str]) -> str:
    defaults = _defaults()
    return table(HEADINGS, (_config_row(name, defaults) for name in names))


def _config_row(name: str, defaults: dict[str, Any]) -> tuple[str, str, str]:
    """A key with its meaning, its choices or its range, and its default."""
    key, meaning = KEYS[name], KEYS[name].meaning
    files = () if name in ("network", "penalty") else sorted(CONF.glob(f"{name}/*.yaml"))
    if choices := key.choices or [path.stem for path in files]:
        meaning += f" Choices: {', '.join(f'`{choice}`' for choice in choices)}."
    value = defaults.get(name, None if key.default is MISSING else key.default)
    return f"`{name}`", meaning, key.otherwise or _shown(value)


def _defaults() -> dict[str, Any]:
    """By dotted key, the values of conf/config.yaml and of the files that it chooses."""
    config = _read(CONF / "config.yaml")
    groups = {
        k: v for each in config.pop("defaults") if isinstance(each, dict) for k, v in each.items()
    }
    config |= {
        name: _read(CONF / name / f"{groups[name]}.yaml") for name in ("headloss", "executor")
    }
    inner = {
        f"{name}.{word}": value
        for name, section in config.items()
        if isinstance(section, dict)
        for word, value in section.items()
    }
    return config | inner | groups


def _shown(value: Any) -> str:
    """A value of conf/ as a user would type it. An interpolation gives the key that it follows."""
    if value is None or value == {}:
        return "none"
    if str(value).startswith("${"):
        return f"as `{value[2:-1]}`"
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"


def _read(path: Path) -> dict[str, Any]:
    return yaml.safe_load(path.read_text(encoding="utf-8"))
