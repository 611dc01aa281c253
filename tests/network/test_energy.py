"""Reading `energy` and the loadings' shares."""

import pytest

import stawdn

from pumping import ENERGY, TOWER
from support import TOWN, adding, town

SEASONS = [{"name": "winter"}, {"name": "summer", "demand_multiplier": 1.2}]
PRICED = adding("[ENERGY]", "Global Price 0.1", to=TOWER)


def shares(*given):
    return {
        "energy": ENERGY,
        "loadings": [s | {"share": g} for s, g in zip(SEASONS, given, strict=True)],
    }


@pytest.mark.parametrize(
    ("inp", "keys", "message"),
    [
        (TOWN, {"energy": ENERGY}, "has no pump"),
        (TOWER, {"energy": {"years": 20}}, "pump P has no price.*network.energy.price=0.15"),
        (TOWER, {"energy": True}, "give the years"),
        (TOWER, {"energy": ENERGY | {"years": 0}}, "years: expected a number above 0"),
        (TOWER, {"energy": ENERGY | {"discount_rate": 4}}, "as in 4% or 0.04, not '4'"),
        (TOWER, {"energy": ENERGY | {"efficiency": 75}}, "as in 75% or 0.75, not '75'"),
        (TOWER, {"energy": ENERGY | {"price": -1}}, "a price from 0"),
        (TOWER, {"energy": ENERGY | {"prize": 1}}, "unknown key 'prize'.*price"),
        (TOWER, {"energy": ENERGY | {"deliveries": {"A": 1}}}, "no reservoir 'A'"),
        (TOWER, {"energy": ENERGY, "loadings": SEASONS}, "Give each a share"),
        (TOWER, shares(0.7, 0.7), "add up to 140%"),
        (TOWER, shares(70, 30), "a share from 0 to 1"),
        (
            adding("[ENERGY]", "Pump Q Price 1", to=TOWER),
            {"energy": ENERGY},
            "line 28: EPANET error",
        ),
        (
            adding("Global Pattern odd", "[PATTERNS]", "odd 1 -1", to=PRICED),
            {"energy": {"years": 20}},
            "goes below 0",
        ),
    ],
)
def test_what_cannot_be_priced_is_refused_with_the_fix(inp, keys, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, inp, **keys)


def test_every_form_of_a_value_gives_the_same_problem(tmp_path):
    typed = {"years": "20 years", "discount_rate": 0.04, "price": "0,15", "efficiency": "75%"}
    dotted = {f"energy.{key}": value for key, value in ENERGY.items()}
    problems = [town(tmp_path, TOWER, **keys) for keys in ({"energy": typed}, dotted)]
    assert problems[0].digest == problems[1].digest


def test_all_that_changes_a_bill_changes_the_problems_identity_and_only_then(tmp_path):
    plain, years = town(tmp_path, TOWER).digest, {"years": 20}
    assert town(tmp_path, PRICED, energy=False).digest == plain
    changes = [{}, {"years": 21}, {"discount_rate": "1%"}, {"price": 1}, {"efficiency": 0.5}]
    changes += [{"demand_charge": 1}, {"deliveries": {"R": -50}}]
    digests = [town(tmp_path, PRICED, energy=years | each).digest for each in changes]
    digests += [
        town(tmp_path, adding(line, to=PRICED), energy=years).digest
        for line in ("Global Price 0.2", "Global Pattern day", "Global Efficiency 70")
    ]
    digests += [town(tmp_path, TOWER, **shares(a, 1 - a)).digest for a in (0.5, 0.25)]
    assert len({plain, *digests}) == 1 + len(digests)


def test_the_statements_price_replaces_the_files_prices_and_patterns(tmp_path):
    inp = adding("Global Pattern day", "Pump P Price 9", to=PRICED)
    assert town(tmp_path, inp, energy=ENERGY).energy.pumps[0].prices.tolist() == [0.15]


def test_the_run_says_how_it_prices_the_year(tmp_path):
    loadings = [{"name": "day"}, {"name": "burst", "extra_demand": {"A": 5}}]
    keys = {
        "energy": {"years": 10, "demand_charge": 2},
        "loadings": loadings,
        "refill_tanks": False,
    }
    problem = town(tmp_path, PRICED, **keys)
    notes = " ".join(problem.notes)
    assert "at the file's prices and the file's efficiencies, for 10 years, not discounted" in notes
    assert "100% day, 0% burst" in notes and "paid each day" in notes
    assert "refill_tanks=false does not hold where energy is paid for" in notes
    assert [loading.limits.refill_tanks for loading in problem.loadings] == [True, False]
    unpriced = town(tmp_path, TOWER, loadings=shares(0.5, 0.5)["loadings"])
    assert "shares count only with network.energy" in " ".join(unpriced.notes)
