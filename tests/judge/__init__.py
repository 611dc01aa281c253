"""An independent judge of stawdn's verdicts, and the problems that are drawn for it.

Only `comparing` and `bounding` import stawdn. The rest goes by EPANET's toolkit and the manual.

    town      a problem as plain data, in m and L/s
    drawing   Hypothesis draws which features a problem has; `networks` and `keys` build them
    inp       a network as an EPANET file, in any units
    statement the other files that a user would write
    cases     the loadings, fires and outages that the manual says are checked
    solving   one plain file for each of them, run to convergence
    judging   the documented limits, held against those runs
    comparing stawdn's verdicts and searches, held against the judge
    bounding  its lower bounds likewise
"""
