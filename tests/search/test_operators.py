"""Each operator reaches exactly the neighbours that the paper defines, here enumerated."""

from itertools import combinations, permutations

import numpy as np
import pytest

from stawdn.search import operators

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
def test_swap(ma):
    assert reached("swap", ma) == {p for p in permutations(START) if 2 <= changes(p) <= ma}


@pytest.mark.parametrize("mb", [1, 2, 9])
def test_shift(mb):
    expected = set()
    for first, last in combinations(range(N + 1), 2):
        block, rest = START[first:last], START[:first] + START[last:]
        if len(block) <= mb:
            expected |= {(*rest[:at], *block, *rest[at:]) for at in range(len(rest) + 1)}
    assert reached("shift", mb) == expected - {tuple(START)}


@pytest.mark.parametrize("mc", [0, 1])
def test_symmetry(mc):
    spans = [(a, b) for a, b in combinations(range(N + 1), 2) if b - a > 1 and (b - a) % 2 <= mc]
    assert reached("symmetry", mc) == {
        (*START[:a], *START[a:b][::-1], *START[b:]) for a, b in spans
    }


@pytest.mark.parametrize("md", [1, 2])
def test_substitute(md):
    assert reached("substitute", md) == {d for d in np.ndindex(*[N] * N) if 1 <= changes(d) <= md}
