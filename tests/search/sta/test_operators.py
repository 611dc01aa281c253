"""Each operator reaches exactly the neighbours that the paper defines, here enumerated."""

from itertools import combinations, permutations

import numpy as np
import pytest

from stawdn.search.sta import operators

N = 5
START = list(range(N))


def reached(operator, *arguments):
    found, stream, places = set(), np.array([7], dtype=np.uint64), np.arange(N)
    extras = {"swap": (places,), "substitute": (places, np.full(N, N))}.get(operator, ())
    with np.errstate(over="ignore"):
        for _ in range(4000):
            design = np.array(START)
            getattr(operators, operator)(design, *arguments, stream, *extras)
            found.add(tuple(design.tolist()))
    return found


def changes(design):
    return sum(a != b for a, b in zip(design, START, strict=True))


@pytest.mark.parametrize("ma", [2, 3])
def test_a_swap_permutes_up_to_ma_positions(ma):
    assert reached("swap", ma) == {p for p in permutations(START) if 2 <= changes(p) <= ma}


@pytest.mark.parametrize("mb", [1, 2, 9])
def test_a_shift_moves_a_block_of_up_to_mb(mb):
    expected = set()
    for first, last in combinations(range(N + 1), 2):
        block, rest = START[first:last], START[:first] + START[last:]
        if len(block) <= mb:
            expected |= {(*rest[:at], *block, *rest[at:]) for at in range(len(rest) + 1)}
    assert reached("shift", mb) == expected - {tuple(START)}


@pytest.mark.parametrize("mc", [0, 1])
def test_a_symmetry_mirrors_about_a_centre_of_up_to_mc(mc):
    spans = [(a, b) for a, b in combinations(range(N + 1), 2) if b - a > 1 and (b - a) % 2 <= mc]
    assert reached("symmetry", mc) == {
        (*START[:a], *START[a:b][::-1], *START[b:]) for a, b in spans
    }


@pytest.mark.parametrize("md", [1, 2])
def test_a_substitution_changes_up_to_md_positions(md):
    assert reached("substitute", md) == {d for d in np.ndindex(*[N] * N) if 1 <= changes(d) <= md}


def test_a_design_of_one_pipe_can_only_be_substituted():
    design, stream, places = np.array([0]), np.array([7], dtype=np.uint64), np.arange(1)
    with np.errstate(over="ignore"):
        operators.swap(design, 2, stream, places)
        operators.shift(design, 1, stream)
        operators.symmetry(design, 0, stream)
        assert design == [0]
        operators.substitute(design, 1, stream, places, np.array([2]))
    assert design == [1]


def test_the_random_numbers_are_those_of_splitmix64():
    """The generator's first two outputs from a state of 0, of which the top 53 bits are used."""
    stream = np.zeros(1, dtype=np.uint64)
    with np.errstate(over="ignore"):
        drawn = [operators.uniform(stream) for _ in range(2)]
    assert drawn == [(bits >> 11) / 2**53 for bits in (0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4)]
