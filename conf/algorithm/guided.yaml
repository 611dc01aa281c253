# The guided STA. Each of its transformations can be turned off, as in algorithm.polish=false.
_target_: stawdn.Guided
iterations: ${iterations}
p1: ${p1}
p2: ${p2}
scatter: true
reroute: true
round: true
refine: true
relocate: true  # where pipes are optional, build another in place of one
polish: true
exhaust: true  # on a small problem, try every cheaper design
