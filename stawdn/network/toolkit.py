"""An open EPANET project, in a temporary folder of its own."""

import locale
import re
import shutil
import tempfile
import weakref
from enum import IntEnum
from pathlib import Path
from typing import Any

import epanet
import numpy as np
from numpy.typing import NDArray

from stawdn.errors import InputError
from stawdn.network.inpfile import InpFile

FIRST_ERROR = 100  # lower codes are warnings
REINITIALISE_FLOWS = 10

Count = IntEnum("Count", {"NODES": 0, "LINKS": 2, "PATTERNS": 3, "CONTROLS": 5, "RULES": 6})
NodeType = IntEnum("NodeType", ["JUNCTION", "RESERVOIR", "TANK"], start=0)
LinkType = IntEnum(
    "LinkType", ["CHECK_VALVE", "PIPE", "PUMP", "PRV", "PSV"], start=0
)  # and more valves


class Node(IntEnum):
    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    PRESSURE = 11
    MIN_LEVEL = 20
    MAX_LEVEL = 21


class Link(IntEnum):
    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    FLOW = 8
    IN_CONTROL = 23
    LEAK_AREA = 26
    LEAK_EXPANSION = 27


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    DEMAND_MULTIPLIER = 4
    FORMULA = 7
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    UNBALANCED = 14
    DEFAULT_PATTERN = 23
    PRESSURE_UNITS = 25


class Time(IntEnum):
    DURATION = 0
    PATTERN_STEP = 3
    PATTERN_START = 4


class Project:
    """EPANET's toolkit on one file. `project("getcount", code)` calls `EN_getcount`."""

    def __init__(self, inp: InpFile) -> None:
        self._inp = inp
        lines = (*inp.plain.lines, "[REPORT]", "STATUS NO", "SUMMARY NO", "[END]\n")
        folder = Path(tempfile.mkdtemp(prefix="stawdn-"))
        numeric = locale.setlocale(locale.LC_NUMERIC)
        _, self.handle = epanet.EN_createproject()
        locale.setlocale(locale.LC_NUMERIC, numeric)  # EPANET switches to the system's decimal mark
        self.close = weakref.finalize(self, _release, self.handle, folder)
        self._report = folder / "report.txt"
        (folder / "network.inp").write_text("\n".join(lines), encoding="ascii")
        (code,) = epanet.EN_open(self.handle, str(folder / "network.inp"), str(self._report), "")
        if code < FIRST_ERROR:
            (code,) = epanet.EN_openH(self.handle)  # finds unconnected nodes and bad pump curves
        if code >= FIRST_ERROR:
            raise self._explain(code)
        shutil.rmtree(folder, ignore_errors=True)  # at once where possible, in case of a kill
        self("closeH")
        self("setreport", "MESSAGES NO")

    def __enter__(self) -> "Project":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __call__(self, function: str, *arguments: object) -> Any:
        code, *values = getattr(epanet, f"EN_{function}")(self.handle, *arguments)
        if code >= FIRST_ERROR:
            raise InputError(f"{self._inp.name}: EPANET {epanet.EN_geterror(code)[1]}.")
        return values[0] if len(values) == 1 else values

    # The binding's NumPy getters never free their buffers, so these two use the list getters.
    def nodes(self, what: Node) -> NDArray[np.float64]:
        return np.array(self("getnodevalues", what))

    def links(self, what: Link) -> NDArray[np.float64]:
        return np.array(self("getlinkvalues", what))

    def _explain(self, code: int) -> InputError:
        """The first specific error in EPANET's report, at its line of the user's file."""
        epanet.EN_close(self.handle)  # flushes the report
        report = self._report.read_text(errors="replace") if self._report.exists() else ""
        self.close()
        errors = re.findall(r"Error (\d+):\s*(.*?)[:.]?\s*\n(?=\s*(.*))", report)
        errors = [error for error in errors if error[0] not in ("110", "200", "233")]
        if not errors:
            return InputError(f"{self._inp.name}: EPANET {epanet.EN_geterror(code)[1]}.")
        number, cause, echo = errors[0]
        line = self._find(cause, echo.strip())
        for alias, original in self._inp.plain.aliases.items():
            cause = cause.replace(alias, original)
        message = f"EPANET error {number}: {' '.join(cause.split())}.{_hint(number, cause)}"
        if len(errors) > 1:
            message += f" ({len(errors) - 1:,} more errors follow it.)"
        if line is None:
            return InputError(f"{self._inp.name}: {message}")
        return self._inp.error(line, message)

    def _find(self, cause: str, echo: str) -> int | None:
        """The file line that EPANET echoed, or else the one that defines the id it named."""
        plain = self._inp.plain
        if echo in plain.lines:
            repeated = "duplicate" in cause
            found = [
                at for at, line in zip(plain.origins, plain.lines, strict=True) if line == echo
            ]
            return found[-1 if repeated else 0]
        named = cause.split()[-1]
        section = "[PUMPS]" if "pump" in cause else "[JUNCTIONS]"
        start = plain.lines.index(section) if section in plain.lines else 0
        lines = zip(plain.origins[start:], plain.lines[start:], strict=True)
        return next((at for at, line in lines if line.split()[0] == named), None)


def _hint(number: str, cause: str) -> str:
    if re.search(r"\d,\d", cause):
        return " EPANET needs a decimal point and no thousands separator."
    if number == "226":
        return (
            " If this is EPANET 1 syntax, with a bare number after the pump's nodes,"
            " write POWER or HEAD before it."
        )
    return ""


def _release(handle: int, folder: Path) -> None:
    epanet.EN_closeH(handle)
    epanet.EN_deleteproject(handle)
    shutil.rmtree(folder, ignore_errors=True)
