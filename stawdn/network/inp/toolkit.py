"""EPANET's toolkit: an open project, and the codes that its functions take.

The toolkit numbers nodes, links, patterns and curves from 1, and works in the file's units.
"""

import ctypes
import locale
import os
import re
import shutil
import tempfile
import weakref
from contextlib import AbstractContextManager, suppress
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import epanet
import numpy as np

from stawdn.errors import InputError
from stawdn.files import FOOT, Text
from stawdn.network.inp.file import InpFile
from stawdn.network.units import FIRST_SI_FLOW

FIRST_ERROR = 100  # lower codes are warnings
REINITIALISE_FLOWS = 10  # the flag of initH
SET_OPEN, SET_CLOSED = 1e10, -1e10  # as the setting of a control; the second also means none
IS_OPEN, IS_CLOSED = 1, 2  # as the status in a rule
OF_NODE, OF_LINK = 6, 7  # what a rule's premise is about
KW_PER_HP, FEET_CFS_PER_HP = 0.7457, 8.814  # as EPANET rounds them
_TRIALS_TAKEN = 0  # among EPANET's statistics

# What getcount counts.
Count = IntEnum("Count", {"NODES": 0, "LINKS": 2, "PATTERNS": 3, "CONTROLS": 5, "RULES": 6})
NodeType = IntEnum("NodeType", ["JUNCTION", "RESERVOIR", "TANK"], start=0)
LinkType = IntEnum(
    "LinkType",
    ["CHECK_VALVE", "PIPE", "PUMP", "PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV"],
    start=0,
)
ONE_WAY_LINKS = (LinkType.CHECK_VALVE, LinkType.PUMP, LinkType.PRV, LinkType.PSV)

ControlType = IntEnum("ControlType", ["BELOW", "ABOVE", "AT_TIME", "AT_CLOCK"], start=0)
# The values of Link.INITIAL_STATUS.
FirstStatus = IntEnum("FirstStatus", ["CLOSED", "OPEN", "ACTIVE"], start=0)


class LinkState(IntEnum):
    """What a link is doing. Those before OPEN carry nothing."""

    NO_HEAD = 0  # a pump that cannot lift
    TANK_LIMIT = 1
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4
    PAST_CURVE = 5  # a pump
    NO_FLOW = 6  # a flow control valve that cannot pass its setting
    NO_PRESSURE = 7  # a valve that cannot hold its pressure


class Node(IntEnum):
    """The properties of a node, for getnodevalue and setnodevalue."""

    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    PRESSURE = 11
    TANK_DIAMETER = 17
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    VOLUME = 24
    CAN_OVERFLOW = 26


class Link(IntEnum):
    """The properties of a link, for getlinkvalue and setlinkvalue."""

    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    STATUS = 11
    SETTING = 12
    PATTERN = 15
    STATE = 16
    POWER = 18
    HEAD_CURVE = 19
    EFFICIENCY_CURVE = 20
    PRICE = 21
    PRICE_PATTERN = 22
    IN_CONTROL = 23
    LOSS_CURVE = 24
    LEAK_AREA = 26
    LEAK_EXPANSION = 27


class AnalysisOption(IntEnum):
    """The entries of [OPTIONS], for getoption and setoption."""

    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    FORMULA = 7
    EFFICIENCY = 8  # this and the next three are those of [ENERGY]
    PRICE = 9
    PRICE_PATTERN = 10
    DEMAND_CHARGE = 11
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    UNBALANCED = 14
    MAX_CHECK = 16
    DEFAULT_PATTERN = 23
    EMITTER_BACKFLOW = 24
    PRESSURE_UNITS = 25


class Time(IntEnum):
    """The entries of [TIMES], for gettimeparam and settimeparam; all in seconds."""

    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    RULE_STEP = 7
    CLOCK_START = 10


class RuleAction(NamedTuple):
    """A THEN or ELSE clause of [RULES], with EPANET's numbers, which count from 1."""

    branch: str  # "then" or "else"
    rule: int
    number: int
    link: int
    status: int
    setting: float


class Control(NamedTuple):
    """A line of [CONTROLS], with EPANET's numbers, which count from 1.

    Attributes:
        kind: A `ControlType`.
        setting: A speed or a valve's setting, or else SET_OPEN or SET_CLOSED.
        node: The one that it watches, or 0.
        level: The pressure or level there, or else the time in seconds.
        acts: False if it is disabled, but EPANET 2.3.5 still obeys one that watches a junction.
    """

    number: int
    kind: int
    link: int
    setting: float
    node: int
    level: float
    acts: bool


class Refusal(InputError):
    """EPANET cannot open a file. `lines` are those that it objects to, decoded as Latin-1."""

    lines: frozenset[str] = frozenset()


class Project(AbstractContextManager["Project"]):
    """EPANET's toolkit on one file. `project("getcount", code)` calls `EN_getcount`.

    EPANET opens the file's plain copy, or the file's very bytes if they are given as `content`.
    Use it in a `with` block, or call `close`.

    Raises:
        Refusal: If EPANET cannot open the file.
        InputError: From a call, if EPANET answers with an error code.
    """

    def __init__(self, inp: InpFile, content: bytes | None = None) -> None:
        self._inp = inp
        if content is None:
            lines = (*inp.plain.lines, "[REPORT]", "STATUS NO", "SUMMARY NO", "[END]\n")
            content = "\n".join(lines).encode("ascii")
        folder = _new_folder()
        numeric = locale.setlocale(locale.LC_NUMERIC)
        _, self.handle = epanet.EN_createproject()
        locale.setlocale(locale.LC_NUMERIC, numeric)  # EPANET switches to the system's decimal mark
        self.close = weakref.finalize(self, _release, self.handle, folder)
        (folder / "network.inp").write_bytes(content)
        if self._open(folder / "network.inp", os.devnull) >= FIRST_ERROR:  # a report takes time
            epanet.EN_close(self.handle)
            raise self._explain(folder / "network.inp", folder / "report.txt")
        shutil.rmtree(folder, ignore_errors=True)  # at once where possible, in case of a kill
        self("closeH")
        self("setreport", "MESSAGES NO")
        self("setstatusreport", 0)

    def _open(self, file: Path, report: str) -> int:
        """Open the file and its solver, and return EPANET's code."""
        (code,) = epanet.EN_open(self.handle, str(file), report, "")
        # The solver finds unconnected nodes and bad pump curves.
        return code if code >= FIRST_ERROR else epanet.EN_openH(self.handle)[0]

    def correct_power_pumps(self) -> list[int]:
        """Give constant-power pumps their true head, and list those that needed it."""
        pumps = np.flatnonzero(power := self.links(Link.POWER)).tolist()
        if not pumps or self("getflowunits") < FIRST_SI_FLOW or power_pump_error() == 1:
            return []
        for link in pumps:
            self("setlinkvalue", link + 1, Link.POWER, power[link] / power_pump_error())
        return pumps

    def trials_taken(self) -> int:
        """The trials of the latest solve; one more than it was allowed, if it did not finish."""
        trials = ctypes.c_double()
        _get_statistic()(self.handle, _TRIALS_TAKEN, trials)
        return int(trials.value)

    def controls(self) -> list[Control]:
        """The simple controls. The toolkit hides whether one opens a GPV, so the file tells."""
        found = []
        for number, row in enumerate(self._inp.rows("CONTROLS"), start=1):
            kind, link, setting, node, level = self("getcontrol", number)
            if self("getlinktype", link) == LinkType.GPV:
                setting = SET_OPEN if row.tokens[2].upper().startswith("OPEN") else SET_CLOSED
            at_junction = node > 0 and self("getnodetype", node) == NodeType.JUNCTION
            acts = at_junction or bool(self("getcontrolenabled", number))
            found.append(Control(number, kind, link, setting, node, level, acts))
        return found

    def pattern(self, index: int) -> list[float]:
        """The factors of a pattern."""
        return [self("getpatternvalue", index, k + 1) for k in range(self("getpatternlen", index))]

    def curve(self, index: int) -> np.typing.NDArray[np.float64]:
        """The points of a curve, as rows of x and y in the file's units."""
        return np.array(
            [self("getcurvevalue", index, k + 1) for k in range(self("getcurvelen", index))]
        )

    def actions(self) -> list[RuleAction]:
        """The actions of all rules. The binding truncates a THEN's setting, so the file tells."""
        written, acting = [], False  # the last word of each action
        for row in self._inp.rows("RULES"):
            first = row.tokens[0].upper()
            acting = first.startswith(("THEN", "ELSE")) or (acting and first.startswith("AND"))
            written += [row.tokens[-1]] if acting else []
        found: list[RuleAction] = []
        for rule in range(1, self("getcount", Count.RULES) + 1):
            for branch, count in zip(("then", "else"), self("getrule", rule)[1:3], strict=True):
                for number in range(1, count + 1):
                    link, status, setting = self(f"get{branch}action", rule, number)
                    setting = float(written[len(found)] if setting >= 0 else setting)
                    found.append(RuleAction(branch, rule, number, link, status, setting))
        return found

    def __exit__(self, *_: object) -> None:
        self.close()

    def __call__(self, function: str, *arguments: object) -> Any:
        code, *values = getattr(epanet, f"EN_{function}")(self.handle, *arguments)
        if code >= FIRST_ERROR:
            raise InputError(f"{self._inp.name}: EPANET {epanet.EN_geterror(code)[1]}.")
        return values[0] if len(values) == 1 else values

    # The binding's NumPy getters never free their buffers, so these two use the list getters.
    def nodes(self, what: Node) -> np.typing.NDArray[np.float64]:
        """One property of every node."""
        return np.array(self("getnodevalues", what))

    def links(self, what: Link) -> np.typing.NDArray[np.float64]:
        """One property of every link."""
        return np.array(self("getlinkvalues", what))

    def _explain(self, file: Path, report: Path) -> Refusal:
        """The first specific error in EPANET's report on `file`, at its line of the user's own."""
        code = self._open(file, str(report))
        epanet.EN_close(self.handle)  # flushes the report
        text = report.read_text("latin-1") if report.exists() else ""
        self.close()
        errors = re.findall(r"Error (\d+):\s*(.*?)[:.]?\s*\n(?=\s*(.*))", text)
        errors = [error for error in errors if error[0] not in ("110", "200", "233")]  # no details
        if not errors:
            return Refusal(f"{self._inp.name}: EPANET {epanet.EN_geterror(code)[1]}.")
        number, cause, echo = errors[0]
        line = self._find(cause, echo.strip())
        for alias, original in self._inp.plain.aliases.items():
            cause = cause.replace(alias, original)
        message = f"EPANET error {number}: {' '.join(cause.split())}."
        if re.search(r"\d,\d", cause):
            message += " EPANET needs a decimal point and no thousands separator."
        if len(errors) > 1:
            message += f" ({len(errors) - 1:,} more errors follow it.)"
        refusal = Refusal(
            f"{self._inp.name}: {message}" if line is None else str(self._inp.error(line, message))
        )
        refusal.lines = frozenset(echo.strip() for _, _, echo in errors)
        return refusal

    def _find(self, cause: str, echo: str) -> int | None:
        """The file line that EPANET echoed, or else the one that defines the id it named."""
        plain = self._inp.plain
        lines = list(zip(plain.origins, plain.lines, strict=True))
        if echoed := [at for at, line in lines if line == echo]:
            return echoed[-1 if "duplicate" in cause else 0]
        section = "[PUMPS]" if "pump" in cause else "[JUNCTIONS]"
        start = plain.lines.index(section) if section in plain.lines else 0
        return next(
            (at for at, line in lines[start:] if line.split()[0] == cause.split()[-1]), None
        )


@cache
def _get_statistic() -> Any:
    """EPANET's own EN_getstatistic. The binding's wrapper of it cannot be called safely."""
    function = ctypes.PyDLL(epanet.__file__).EN_getstatistic
    function.argtypes = ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(ctypes.c_double)
    return function


@cache
def power_pump_error() -> float:
    """The head that this EPANET gives a pump rated in kW, over the true one. 2.3.5 gives 1.34."""
    probe = (
        "[OPTIONS]\nUnits LPS\nAccuracy 1e-5\n[JUNCTIONS]\nA 0\nB 0 100\n[RESERVOIRS]\nR 0\n"
        "[PIPES]\nP A B 1 500 130\n[PUMPS]\nU R A POWER 10\n"
    )
    with Project(InpFile("probe", Text(probe))) as project:
        project("openH")
        project("initH", 0)
        project("runH")
        head = project.nodes(Node.HEAD)[0]
    true = FEET_CFS_PER_HP * (10 / KW_PER_HP) / (100 / 28.317) * FOOT  # 28.317 L/s is EPANET's cfs
    return 1.0 if abs(head / true - 1) < 0.005 else float(head / true)


def _new_folder() -> Path:
    """A temporary folder whose name reaches EPANET intact: the user's, or else in a shared one."""
    own = tempfile.gettempdir()
    on_windows = [os.environ.get(name, "") for name in ("PROGRAMDATA", "PUBLIC")]
    for parent in [own, *(on_windows if os.name == "nt" else ["/tmp", "/var/tmp"])]:
        if parent and _reaches_fopen(parent):
            with suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="stawdn-", dir=parent))
    raise InputError(
        f"EPANET cannot use the temporary folder {own!a}. "
        "Set TMPDIR to a writable folder whose whole path is ASCII."
    )


def _reaches_fopen(path: str) -> bool:
    """Whether EPANET gets `path` intact: it is sent UTF-8, which Windows reads as ANSI."""
    try:
        return path.encode() == (path.encode("mbcs") if os.name == "nt" else os.fsencode(path))
    except UnicodeError:
        return False


def _release(handle: int, folder: Path) -> None:
    epanet.EN_closeH(handle)
    epanet.EN_deleteproject(handle)
    shutil.rmtree(folder, ignore_errors=True)
