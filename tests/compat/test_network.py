"""The network model still takes the calls that released programs made."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import stawdn
from stawdn.network.problem import Action, Article, Loading, Option, Pipework

from support import adding, town


def test_an_option_is_still_four_values():
    option = Option(Action.NEW, 0.2, 130.0, 55.0)
    action, diameter, roughness, price = option
    assert (action, diameter, roughness, price) == ("new", 0.2, 130, 55)
    assert (len(option), option[-1], option[1:3]) == (4, 55, (0.2, 130))
    assert option._replace(price=60.0) == Option._make(["new", 0.2, 130, 60])
    assert tuple(option._asdict()) == Option._fields == ("action", "diameter", "roughness", "price")


def test_an_article_or_a_rating_is_still_added_by_the_subclass():
    from stawdn.network.problem import ListedOption, RatedPipework

    plain = Option(Action.NEW, 0.2, 130.0, 55.0)
    listed = ListedOption.of(plain, Article("PE"))
    assert listed == plain
    assert (len(listed), listed.article.name) == (4, "PE")
    pipes = Pipework(np.array([0.1, 0.2]), np.array([130.0, 140.0]), np.array([True, False]))
    assert pipes.rating.tolist() == [np.inf, np.inf]
    diameter, _, is_open = rated = RatedPipework.of(pipes, np.array([60.0, 100.0]))
    assert (diameter.tolist(), is_open.tolist()) == ([0.1, 0.2], [True, False])
    assert rated._replace(is_open=~is_open).take(np.array([1])).rating.tolist() == [100]


def test_a_loading_is_still_built_from_flat_fields(tmp_path):
    problem = town(tmp_path)
    (old,) = problem.loadings
    built = Loading("base", old.scale, old.extra, old.min_head, old.max_head, old.max_velocity)
    assert type(built) is Loading
    assert (built.kind, built.place, built.fire_flow, built.min_supply) == ("", -1, 0, 1)
    assert replace(problem, loadings=(built,)).digest == problem.digest
    with pytest.raises(TypeError, match="min_pressure"):
        replace(old, min_head=old.min_head, min_pressure=3)


def test_a_flat_field_of_a_loading_is_still_replaced(tmp_path):
    problem = town(tmp_path, min_pressure=30)
    raised = replace(problem.loadings[0], min_head=problem.loadings[0].min_head + 18)
    changed = pickle.loads(pickle.dumps(replace(problem, loadings=(raised,))))
    assert changed.digest == town(tmp_path, min_pressure=48).digest
    assert stawdn.assess(problem, [3] * 4).feasible
    assert not stawdn.assess(changed, [3] * 4).feasible


def test_a_case_still_has_a_kind_and_a_place(tmp_path):
    fire = {"flow": 15, "min_pressure": 10, "hydrants": ["B"]}
    _, outage, fire = town(tmp_path, fire=fire, outages=[3]).loadings
    assert (outage.kind, outage.place, outage.closed) == ("outage", 2, (2,))
    assert (fire.kind, fire.place, fire.fire_flow) == ("fire", 1, 0.015)
    assert replace(fire, fire_flow=0.02).incident == replace(fire.incident, flow=0.02)
    assert replace(outage, closed=(0, 2)).closed == (0, 2)
    assert replace(fire, kind="").incident is None


def test_prices_are_still_read_from_a_path(tmp_path):
    from stawdn.network.prices import read_prices

    prices = read_prices(tmp_path / "sizes.csv", town(tmp_path).network, "cost_per_m")
    assert prices.sizes[:2] == ((0.1, 20, None), (0.15, 35, None))


def test_a_network_still_has_its_step_and_its_files_records(tmp_path):
    network = town(tmp_path, adding("[PATTERNS]", "1 1 2", "[TIMES]", "Duration 3")).network
    assert [network.step_at(hour * 3600) for hour in range(3)] == [0, 1, 0]
    assert [record.tokens for record in network.file.records()][:2] == [
        ("A", "town"),
        ("A", "10", "12.5"),
    ]


def test_staging_and_decisions_are_still_read_from_fields(tmp_path):
    from stawdn.network.fields import Field
    from stawdn.network.staging import read_staging

    from stawdn.network.decisions import read_decisions

    network = town(tmp_path).network
    keys = {"closed": [4, 2], "extra_demand": 1, "duration": 1, "costs": "sizes.csv", "pipes": 3}
    entry = Field(keys, "test", tmp_path).mapping()
    assert read_staging(entry, network) == {"closed": (1, 3), "window": (0, 3600)}
    assert [pipe.link for pipe in read_decisions(entry, network)[0]] == [2]


def test_a_written_design_is_still_a_problem_with_nothing_to_size(tmp_path):
    from stawdn.network.inpfile import InpFile
    from stawdn.network.writer import as_built, design_text

    problem = town(tmp_path, pipes=2, actions="duplicate", max_velocity={"2": 1.5})
    built = as_built(problem, [0], InpFile("design.inp", design_text(problem, [0])))
    assert (built.pipes, built.network.link_ids[4]) == ((), "2_dup")
    assert built.loadings[0].max_velocity.tolist() == [np.inf, 1.5, np.inf, np.inf, 1.5]
