description: The guided STA, whole and without each of its transformations, at equal time.
algorithm: guided
headloss: epanet
time_limit: 4
grid:
  network: [hanoi, new_york]
  without:
    - {}
    - {algorithm.scatter: false}
    - {algorithm.reroute: false}
    - {algorithm.round: false}
    - {algorithm.refine: false}
    - {algorithm.polish: false}
seeds: 10
