"""The kept designs, written into their networks and solved by EPANET's toolkit alone."""

import re

import numpy as np
import pytest

import stawdn
from stawdn.bound.result import why_no_bound
from stawdn.network.designs.filed import price_as_filed
from stawdn.network.designs.reader import read_design
from stawdn.network.inp.writer import design_text
from stawdn.network.statement import Statement

from support import ROOT, epanet_values, shared

TABLES = (ROOT / "records/README.md").read_text(encoding="utf-8").replace(",", "")


@pytest.mark.parametrize("path", sorted(ROOT.glob("records/*.csv")), ids=lambda path: path.stem)
def test_a_kept_design_has_its_stated_cost_and_margin(path, tmp_path):
    row = re.search(rf"`{path.stem}` \| (\d+) \| (\w+) \| ([\d.]+) m at node (\S+)", TABLES)
    statement = Statement.read(path.stem, data=shared("networks"))
    problem = statement.problem()
    design = read_design(path, problem)
    assert problem.cost(design) == pytest.approx(int(row[1]), abs=1)
    published = None if row[2] == "none" else int(row[2])
    assert published == statement.best_known.get("epanet")
    assert problem.cost(design) <= (published or price_as_filed(problem)[0])
    bound = re.search(rf"`{path.stem}` .* (\d+) \| ([\d.]+)% \|", TABLES)
    assert bool(bound) == (why_no_bound(problem) is None)
    if bound:  # the gap is rounded up
        assert 0 <= float(bound[2]) - 100 * (problem.cost(design) / int(bound[1]) - 1) < 0.1

    (tmp_path / "design.inp").write_bytes(design_text(problem, design).encode())
    heads, (limits,) = epanet_values(tmp_path / "design.inp")[0], problem.loadings
    ids = problem.network.node_ids
    head = np.array([heads[node] for node in ids])
    margin = head - limits.min_head
    assert (ids[margin.argmin()], margin.min()) == (row[4], pytest.approx(float(row[3]), abs=2e-4))
    assert margin.min() > 0
    assert (head <= limits.max_head).all()
    assert stawdn.assess(problem, design).feasible  # velocities too


@pytest.mark.parametrize("path", sorted(ROOT.glob("records/proven/*.csv")), ids=lambda p: p.stem)
def test_a_proven_design_is_feasible_at_the_best_known_cost(path):
    is_bundled = (ROOT / "stawdn/network/data" / path.stem).is_dir()
    statement = Statement.read(path.stem, **({} if is_bundled else {"data": shared("networks")}))
    problem = statement.problem()
    design, stated = read_design(path, problem), re.search(rf"`{path.stem}` \| (\d+)", TABLES)
    assert round(problem.cost(design)) == int(stated[1]) == statement.best_known["epanet"]
    assert stawdn.assess(problem, design).feasible
