"""Building one optional pipe in place of another."""

import numpy as np
import pytest

import stawdn
from stawdn.search.guided.relocation import Relocator


def new_york_with(sizes):
    """A search whose best design has these duplicates, by pipe, as options."""
    search = stawdn.Search(stawdn.make_evaluator(stawdn.load_problem("new_york")), 0)
    search.evaluate([sizes.get(pipe, 0) for pipe in range(1, 22)])
    return search


def test_it_leads_from_new_yorks_second_best_tunnels_to_the_best():
    """The 38.80 million design duplicates tunnel 15, and the best known one tunnel 7."""
    search = new_york_with({15: 8, 16: 5, 17: 6, 18: 5, 19: 4, 21: 4})
    relocator = Relocator(search)
    designs = relocator.promising()
    assert [7, 16, 17, 18, 19, 21] in [(np.flatnonzero(d) + 1).tolist() for d in designs]
    assert all(search.problem.cost(design) <= 38_796_300 for design in designs)
    assert search.evaluations <= 1 + 6 * 15 + 6 * 5 and relocator.promising() == []


def test_it_spends_nothing_where_every_pipe_must_be_built():
    search = stawdn.Search(stawdn.make_evaluator(stawdn.load_problem("two_loop")), 0)
    search.evaluate(search.problem.largest_design)
    assert Relocator(search).promising() == [] and search.evaluations == 1


def test_the_guided_sta_needs_no_long_anneal_on_new_york():
    assert stawdn.solve("new_york", stawdn.Guided(polish=False, iterations=12)).cost == 38_637_600


@pytest.mark.parametrize("seed", [120, 190])
def test_a_later_best_design_gets_its_turn_before_polishing_spends_the_budget(seed):
    """With these seeds, the first design that is relocated does not lead to the best."""

    def until_the_best(search):
        with search.stage(until=lambda: search.cheapest <= 38_637_600):
            stawdn.Guided().run(search)

    assert stawdn.solve("new_york", until_the_best, seed, max_evaluations=20_000).cost == 38_637_600
