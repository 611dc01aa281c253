"""What is wrong with an .inp file over its whole period, by EPANET's toolkit and nothing else."""

import os

import epanet

HEAD, PRESSURE, ELEVATION, MIN_LEVEL, DELIVERED, WANTED, STATUS = 10, 11, 0, 20, 31, 32, 11
WARNINGS = {1: "unbalanced", 2: "unstable", 4: "pump", 5: "valve", 6: "negative"}


def faults(path, minimum, accuracy=None):
    """A set of (kind, id). `minimum` holds at demands, and 0 at the other junctions."""
    _, handle = epanet.EN_createproject()

    def call(name, *arguments):
        code, *values = getattr(epanet, f"EN_{name}")(handle, *arguments)
        assert code < 100, f"EPANET error {code} in {name}"
        return values[0] if len(values) == 1 else values

    call("open", str(path), os.devnull, "")
    if accuracy:
        call("setoption", 0, 500.0)
        call("setoption", 1, accuracy)
    nodes, links = (range(call("getcount", code)) for code in (0, 2))
    ids, kinds = ([call(name, n + 1) for n in nodes] for name in ("getnodeid", "getnodetype"))
    ends = [[n - 1 for n in call("getlinknodes", k + 1)] for k in links]
    tanks = [n for n in nodes if kinds[n] == 2]
    call("openH")
    call("initH", 10)
    found, heads, seen = set(), [], {}
    while True:
        code, _ = epanet.EN_runH(handle)
        found |= {(WARNINGS.get(code, "error"), "")} if code else set()
        pressure, wanted, got = (call("getnodevalues", c) for c in (PRESSURE, WANTED, DELIVERED))
        heads.append(call("getnodevalues", HEAD))
        status = tuple(call("getlinkvalues", STATUS))
        reached = seen.get(status) or seen.setdefault(status, _reached(kinds, ends, status))
        for n in (n for n in nodes if kinds[n] == 0):
            checks = {
                "cut off": wanted[n] > 0 and n not in reached,
                "pressure": wanted[n] > 0 and pressure[n] < minimum - 1e-3,
                "floor": n in reached and pressure[n] < -1e-3,
                "supply": got[n] < 0.999 * wanted[n] and wanted[n] > 0,
            }
            found |= {(kind, ids[n]) for kind, fails in checks.items() if fails}
        if call("nextH") == 0:
            break
    for n in tanks if len(heads) > 1 else ():
        bottom = call("getnodevalue", n + 1, ELEVATION) + call("getnodevalue", n + 1, MIN_LEVEL)
        found |= {("refill", ids[n])} if heads[-1][n] < heads[0][n] - 1e-3 else set()
        found |= {("dry", ids[n])} if min(h[n] for h in heads[1:]) < bottom + 1e-4 else set()
    call("closeH")
    epanet.EN_deleteproject(handle)
    return found


def _reached(kinds, ends, status):
    near = [[] for _ in kinds]
    for (a, b), is_open in zip(ends, status, strict=True):
        if is_open:
            near[a].append(b)
            near[b].append(a)
    reached = frontier = {n for n, kind in enumerate(kinds) if kind}
    while frontier := {other for n in frontier for other in near[n]} - reached:
        reached = reached | frontier
    return reached
