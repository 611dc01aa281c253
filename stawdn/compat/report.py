"""Released names of the report, in terms of today's."""

from typing import Any

import numpy as np
import scipy

from stawdn.intervals import ALPHA
from stawdn.report.conclusions.ranking import ranking_conclusions
from stawdn.report.sections.ranking import ranking_section
from stawdn.report.stats.differences import Standing

BETTER, WORSE, EQUIVALENT, TOO_FEW = (standing.value for standing in Standing)


def friedman_p(table: Any) -> float:
    """The p-value of Friedman's test that three or more columns do not differ within the rows."""
    values = np.asarray(table)
    varies = np.ptp(values, axis=1).any()
    return float(scipy.stats.friedmanchisquare(*values.T).pvalue) if varies else 1.0


def findings(self: Any) -> list[str]:
    """`Ranking.findings`."""
    return ranking_conclusions(self)


def section(self: Any) -> Any:
    """`Ranking.section`."""
    return ranking_section(self)


def written_item(self: Any, index: Any) -> Any:
    """`Written` was a tuple of three, which could be indexed and unpacked."""
    return (self.run, self.place, self.check)[index]


better = property(
    lambda test: test.p < ALPHA and test.effect > 0 and test.difference.value < 0,
    doc="`Paired.better`: whether the challenger is significantly better.",
)
