import numpy as np
import pytest
from scipy import stats

from stawdn.report.figures.layout import positions


@pytest.mark.parametrize("count", [6, 400])
def test_a_network_without_coordinates_is_laid_out_by_distance(count):
    xy = positions([None] * count, list(range(count - 1)), list(range(1, count)))
    apart = np.linalg.norm(xy - xy[0], axis=1)
    assert stats.spearmanr(apart, range(count)).statistic > 0.99


def test_a_missing_coordinate_goes_between_its_neighbours():
    xy = positions([(0, 0), None, (10, 4)], [0, 1], [1, 2])
    assert xy == pytest.approx(np.array([(0, 0), (5, 2), (10, 4)]), abs=0.2)
