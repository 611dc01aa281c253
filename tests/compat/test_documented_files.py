"""The releases' commands still write the same files, with the same columns and values."""

import csv
import shutil
import sys
from contextlib import chdir
from fnmatch import fnmatch

import pytest
import yaml

import releases
from releases import commands

COMMANDS = [
    (r, name) for name in commands.of(2) for r in releases.COMMITS if name in commands.of(r)
]

# The columns that must be there but may differ, by release and file.
MAY_DIFFER = {
    "*": ("run_id", "format", "seconds", "seconds_to_best", "ERT, seconds"),
    # A run's identity follows the revisions of its algorithm and of the verdict.
    "?/ga/*": ("configuration",),
    "?/problem_file/*": ("configuration",),
    "?/standard/*": ("configuration", "problem"),
    # The guided STA has been revised: it finds the same design, with other work.
    "?/guided/*": (
        *("configuration", "engine", "evaluations", "solves", "programmes"),
        *("evaluations_to_best", "solves_to_best", "evaluations to best"),
    ),
    # Since the second release, intervals allow for skew.
    "1/*-summary.csv": ("mean low", "mean high"),
    # The second release made some symmetric samples' intervals too wide, by a rounding error.
    "2/tuning/tables/ablation.csv": ("score low", "score high"),
}
# Since then, too, tuning ends with runs that explain the winner, and may show another design.
# The search for a front has been revised, and takes another path.
OTHER_ROWS = ("1/tuning/best/*", "1/tuning/*-quantities.csv", "2/front/*")
MORE_ROWS = "1/tuning/runs.csv"
WITHIN = {
    "1/*/pressures.csv": 1e-4,  # m; the first release's solves were looser
    "*fire.csv": 0.02,  # L/s; available flows are found to 0.1%
}


@pytest.fixture(scope="module")
def then(tmp_path_factory):
    """Each release's project, in which old/NAME has the files of a command."""
    return {
        release: releases.unpack(release, "project", tmp_path_factory.mktemp("then"))
        for release in releases.COMMITS
    }


@pytest.fixture(scope="module")
def today(then, new_folder):
    """Gives the files that a command writes today. Each runs once, on the releases' inputs."""
    stores = shutil.ignore_patterns("ml*", "optuna.journal")
    folder = shutil.copytree(then[2], new_folder(), ignore=stores, dirs_exist_ok=True)

    sys.modules.pop("climber", None)  # another test's

    def outputs(name):
        if not (folder / name).exists():
            with chdir(folder):
                commands.perform(f"{commands.of(2)[name]} hydra.run.dir={name}")
        return folder / name

    return outputs


def columns(path):
    return set(next(csv.reader(path.read_text(encoding="utf-8").splitlines()), ()))


def differences(old, new, name):
    if not new.exists():
        return [f"{name} is gone"]
    if old.suffix == ".csv" and (gone := columns(old) - columns(new)):
        return [f"{name} has lost the columns {gone}"]
    if any(fnmatch(name, files) for files in OTHER_ROWS):
        return []
    if old.name == "design.inp":
        return releases.differences(*(p.read_text().splitlines() for p in (old, new)), name)
    if old.name == "tuned.yaml":
        return releases.differences(*(yaml.safe_load(p.read_bytes()) for p in (old, new)), name)
    if old.suffix != ".csv":
        return []
    free = {column for files, own in MAY_DIFFER.items() if fnmatch(name, files) for column in own}
    fixed = [
        {key: value for key, value in row.items() if key not in free} for row in releases.table(old)
    ]
    within = next((own for files, own in WITHIN.items() if fnmatch(name, files)), 2e-6)
    now = releases.table(new)[: len(fixed) if name == MORE_ROWS else None]
    return releases.differences(fixed, now, name, within)


@pytest.mark.parametrize(("release", "name"), COMMANDS)
def test_a_command_writes_what_it_wrote(release, name, then, today):
    old, new = then[release] / "old" / name, today(name)
    paths = [path.relative_to(old) for path in old.rglob("*") if path.is_file()]
    found = [differences(old / p, new / p, f"{release}/{name}/{p.as_posix()}") for p in paths]
    assert [line for lines in found for line in lines] == []
    assert any(path.name == "design.inp" for path in paths)
