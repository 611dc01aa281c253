"""Solves designs, and says whether they meet a problem's limits.

Start at `evaluator` for what a search sees, `verdict` and `limits` for what is checked, and
`assessment` for what an engineer is told. The three engines are `gravity`, `pumped` and `epanet`;
the first two are compiled, and share `kernel`. The layers above import what they need from here.
"""

from stawdn.hydraulics.assessment import (
    CUT_OFF_HEAD,
    Assessment,
    assess,
    assess_file,
    assess_pipes,
    beside_epanet,
)
from stawdn.hydraulics.energy import EnergyBill, energy_cost
from stawdn.hydraulics.engines import (
    DISAGREEMENT,
    engine_and_reason,
    make_evaluator,
    only_in_epanet,
)
from stawdn.hydraulics.epanet.confirmation import Confirmation, confirm
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import Evaluator, Objectives, Scores
from stawdn.hydraulics.fire import fire_rows
from stawdn.hydraulics.headloss import AREA, COLUMNS, DARCY, FIRST_SLOPE, FORMULAS, MINOR, HeadLoss
from stawdn.hydraulics.readings import pipe_peaks, pipe_rows, pipe_units, tank_curves
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.verdict import REVISION, Excesses, Verdict, Violation

__all__ = [
    "AREA",
    "COLUMNS",
    "CUT_OFF_HEAD",
    "DARCY",
    "DISAGREEMENT",
    "FIRST_SLOPE",
    "FORMULAS",
    "MINOR",
    "REVISION",
    "Assessment",
    "Confirmation",
    "EnergyBill",
    "EpanetEvaluator",
    "Evaluator",
    "Excesses",
    "HeadLoss",
    "Objectives",
    "Scores",
    "Solution",
    "Verdict",
    "Violation",
    "assess",
    "assess_file",
    "assess_pipes",
    "beside_epanet",
    "confirm",
    "energy_cost",
    "engine_and_reason",
    "fire_rows",
    "make_evaluator",
    "only_in_epanet",
    "pipe_peaks",
    "pipe_rows",
    "pipe_units",
    "tank_curves",
]
