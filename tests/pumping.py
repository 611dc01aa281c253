"""A pump that fills a tower through a rising main, and EPANET's own report of a file's energy."""

import os
from contextlib import chdir

import epanet

from judge.energy import read_report

TOWER = """\
[JUNCTIONS]
 O 0 0
 A 10 8 day
 B 12 6 day
[RESERVOIRS]
 R 5
[TANKS]
 T 50 2 0.5 5 12 0
[PIPES]
 M O T 2000 200 130
 1 T A 400 150 130
 2 A B 400 150 130
[PUMPS]
 P R O HEAD c
[CURVES]
 c 30 55
[PATTERNS]
 day 0.5 0.7 1.5 1.3 1.2 0.8
[CONTROLS]
 LINK P OPEN IF NODE T BELOW 2.2
 LINK P CLOSED IF NODE T ABOVE 4.5
[TIMES]
 Duration 24
 Pattern Timestep 4
[OPTIONS]
 Units LPS
[END]
"""
# The pump never stops, and only a main of 200 mm or more refills the tower.
WEAK = TOWER.replace("LINK P", ";").replace("c 30 55", "c 15 48").replace("0.5 5 12", "0.5 5 30")
ENERGY = {"years": 20, "discount_rate": "4%", "price": 0.15}
DAYS = 365 * sum(1.04**-year for year in range(1, 21))  # the present value of 1 a day


def only_narrow_mains(search):
    """An algorithm that never refills the tower of `WEAK`."""
    designs = search.random_designs(400)
    designs[:, 0] = 0
    search.evaluate(designs)


def epanet_report(path, price=None, accuracy=None):
    """The energy report of a plain run of a file, perhaps with one price for every pump."""
    _, handle = epanet.EN_createproject()
    with chdir(path.parent):  # where EPANET keeps a scratch file
        assert epanet.EN_open(handle, path.name, os.devnull, "report.out")[0] < 100
        if accuracy:
            epanet.EN_setoption(handle, 0, 500.0)
            epanet.EN_setoption(handle, 1, accuracy)
        for link in range(1, epanet.EN_getcount(handle, 2)[1] + 1):
            if price and epanet.EN_getlinktype(handle, link)[1] == 2:
                epanet.EN_setlinkvalue(handle, link, 21, price)
        assert epanet.EN_solveH(handle)[0] < 100
        assert epanet.EN_saveH(handle)[0] < 100
        epanet.EN_deleteproject(handle)
    return read_report(path.with_name("report.out"))


def a_day(report):
    return sum(cost for *_, cost in report.pumps) + report.demand_charge
