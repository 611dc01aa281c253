"""Lower bounds: a cost below which a problem has no feasible design.

Read `pricing.py` for why a bound holds, and `prover.py` for the order of the steps.

    model/                 what every feasible design keeps to: curves, polygons, ranges of heads
    regions.py             a part of the designs, narrowed by continuity
    pricing.py             the bound of a region, from any prices on the network's equations
    relaxation.py          good prices, from a linear programme
    branch_and_bound.py    splits regions until none can hold a cheaper design
    trees/                 exact methods for networks without loops
    bracket.py             the two ends so far, and the verdict on each design that turns up
    result.py              a bound as plain values, which the layers above store and show
    proven.py              the run of a problem that needs no search

Words used throughout:

    case     One steady state: a loading at one time.
    branch   A pipe, or parallel pipes with at most one decision among them.
    choice   A branch under one option.
    chain    Branches that lie in the same loops, so that the flow of one fixes those of all.
    unit     A decision, or a branch that is not sized. A *place* is one option of a unit.
    region   The designs that use some places only, and whose chains' flows lie in some ranges.
"""
