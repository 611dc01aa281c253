"""The schema, conf/, the reader of statements and the help name the same keys."""

import dataclasses
import re

import pytest
import yaml
from omegaconf import MISSING

import stawdn
from stawdn import InputError
from stawdn.cli import main
from stawdn.files.tables.sources import KEYS as TABLE_KEYS
from stawdn.network.keys import KEYS as STATEMENT_KEYS
from stawdn.plan import schema
from stawdn.plan.composition.composer import resolve
from stawdn.plan.overrides import flatten
from stawdn.plan.schema import CONFIG_KEYS, KEYS, STATEMENT_WORDS
from stawdn.plan.schema.statement import TABLE_WORDS

from pumping import TOWER
from support import ROOT, town


def leaves(node, key=()):
    if isinstance(node, dict) and node and ".".join(key) not in ("algorithm", "tune.space"):
        for name, item in node.items():
            yield from leaves(item, (*key, name))
    else:
        yield ".".join(key), node


def values_in_conf():
    """Each dotted key and its value, in every file of conf/, read by PyYAML alone."""
    for path in (ROOT / "conf").rglob("*.yaml"):
        text = path.read_text(encoding="utf-8")
        content = {key: value for key, value in yaml.safe_load(text).items() if key != "defaults"}
        is_global = path.parent.name == "conf" or "@package _global_" in text
        yield from leaves(content, () if is_global else (path.parent.name,))


def test_conf_and_the_schema_have_the_same_keys():
    sections = {name.rpartition(".")[0] for name in CONFIG_KEYS}
    stated = {f"network.{key}" for key in STATEMENT_KEYS}
    hydras = {name for name in KEYS if name.startswith("hydra.")}
    assert {key for key, _ in values_in_conf()} == CONFIG_KEYS.keys() - sections - stated | hydras


def test_the_defaults_of_a_tuning_job_and_a_report_are_those_of_conf():
    for name, value in values_in_conf():
        if name.startswith(("tune.", "report.", "executor.")) and KEYS[name].default != MISSING:
            assert KEYS[name].default == value, name


def test_the_schema_describes_every_word_that_a_statement_takes_and_no_other(tmp_path):
    taken = set(STATEMENT_KEYS)
    odd = {"zzzz": 1}
    sections = {"loadings": [odd], "decisions": [odd], "fire": odd, "outages": odd, "energy": odd}
    for section, entry in sections.items():
        with pytest.raises(InputError, match="unknown key 'zzzz'") as refusal:
            town(tmp_path, TOWER, **{section: entry})
        taken |= set(re.search(r"Choose from: (.*)\.", str(refusal.value))[1].split(", "))
    assert taken <= STATEMENT_WORDS.keys() <= taken | set(TABLE_KEYS)


def test_every_key_has_a_meaning():
    assert [name for name, key in (KEYS | STATEMENT_WORDS).items() if not key.meaning] == []


def test_the_algorithms_keys_are_the_stas_settings_in_the_order_of_runs_csv():
    assert set(schema.ALGORITHM_KEYS) == {field.name for field in dataclasses.fields(stawdn.STA)}
    assert " ".join(schema.ALGORITHM_KEYS) == (
        "se penalty pc pc_end p1 p2 iterations ma mb mc md rho pc_scale pc_rise"
    )


def test_the_help_names_only_keys_that_exist(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    text = capsys.readouterr().out
    named = set(re.findall(r"([a-z][\w.]+)=", text)) - {"key", "install"}
    for listed in re.findall(r"(?m)^  (\w.*?)  ", text.split("main keys")[1].split("options:")[0]):
        named |= set(listed.split(", "))
    assert {"se", "hydra.run.dir", "tune.trials"} <= named <= KEYS.keys()


def test_the_schema_describes_every_key_of_a_table():
    assert TABLE_WORDS.keys() == set(TABLE_KEYS)


def test_the_named_studies_use_only_known_keys():
    for path in (ROOT / "experiments").glob("*.yaml"):
        own = [key for key in yaml.safe_load(path.read_text()) if "algorithm." not in key]
        assert set(own) <= KEYS.keys(), path


def test_every_whole_key_takes_a_number_with_an_exponent(composer):
    whole = {name: 1e2 for name, key in CONFIG_KEYS.items() if key.kind == "whole"}
    config = resolve(composer.config({"network": "custom", "tune": "default", **whole}))
    found = dict(leaves(config))
    assert {repr(found[name]) for name in whole} == {"100"}
    assert "tune.max_evaluations" in flatten(config).keys() & whole.keys()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"workers": 0}, "workers=0 is not valid: give a whole number from 1 to 1,024."),
        ({"report.margin": 0.6}, "report.margin=0.6 is not valid: give a finite number from"),
        ({"report.format": "png"}, "report.format=png is not valid: give svg or pdf."),
        ({"tune.sampler": "tp"}, "Unknown tune.sampler 'tp'. Did you mean 'tpe'?"),
        ({"tune.test_seeds": 1}, "tune.test_seeds=1 is not valid: give a whole number from 2"),
    ],
)
def test_a_value_outside_its_limits_or_choices_is_refused(values, message):
    schema.check_values(dict.fromkeys(values))
    with pytest.raises(InputError, match=re.escape(message)):
        schema.check_values(values)
