"""Released names of the report, in terms of today's."""

from typing import Any, get_args

import numpy as np
import scipy

from stawdn.intervals import ALPHA
from stawdn.report.stats.differences import Standing

BETTER, WORSE, EQUIVALENT, TOO_FEW = get_args(Standing)
better = property(lambda test: test.p < ALPHA and test.effect > 0 and test.difference.value < 0)


def friedman_p(table: Any) -> float:
    """The p-value of Friedman's test that three or more columns do not differ within the rows."""
    varies = np.ptp(table, axis=1).any()
    return float(scipy.stats.friedmanchisquare(*np.transpose(table)).pvalue) if varies else 1.0


def written_item(self: Any, index: Any) -> Any:
    """Lets a `WrittenDesign` be indexed and unpacked as the tuple of three that it was."""
    return (self.run, self.place, self.check)[index]
