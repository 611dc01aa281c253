"""The heads at rest, by hand: the reservoir R stands at 60 m, and D hangs on link X."""

import numpy as np
import pytest

from stawdn.network.static_heads import static_heads

from support import TOWN, adding, town

PUMP = ["[PUMPS]", "X C D HEAD c", "[CURVES]", "c 0 40", "c 5 30", "c 9 10"]
TANK = ["[TANKS]", "T 70 2 0 5 10 0", "[PIPES]", "6 D T 9 99 130"]


@pytest.mark.parametrize(
    ("lines", "head"),
    [
        (["[PIPES]", "X C D 9 99 130"], 60),
        (["[PIPES]", "X D C 9 99 130 0 CV"], -np.inf),
        (["[PIPES]", "X C D 9 99 130", *TANK], 75),
        (["[VALVES]", "X C D 99 PRV 20"], 5 + 20),
        (["[VALVES]", "X C D 99 PRV 20", "[CONTROLS]", "LINK X 30 AT TIME 1"], 5 + 30),
        (["[VALVES]", "X C D 99 PRV 20", "[STATUS]", "X Open"], 60),
        (["[VALVES]", "X C D 99 PBV 8"], 60 - 8),
        (["[VALVES]", "X C D 99 TCV 8", "[STATUS]", "X Closed"], -np.inf),
        (PUMP, 60 + 40),
        ([*PUMP, "[STATUS]", "X 0.5"], 60 + 40 / 4),
        (["[PUMPS]", "X C D HEAD c", "[CURVES]", "c 5 30"], 60 + 30 * 4 / 3),
        (["[PUMPS]", "X C D POWER 5"], 60),
        ([*PUMP, *TANK], 75),
    ],
)
def test_the_head_beyond_a_link(lines, head, tmp_path):
    problem = town(tmp_path, adding("[JUNCTIONS]", "D 5 0", *lines))
    assert static_heads(problem)[3] == pytest.approx(head, abs=1e-3)


def test_a_reservoir_stands_at_the_top_of_its_pattern(tmp_path):
    inp = adding("[PATTERNS]", "tide 1 1.1", to=TOWN.replace("R 60", "R 60 tide"))
    assert static_heads(town(tmp_path, inp)) == pytest.approx([66] * 4)
