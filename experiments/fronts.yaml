description: Fronts of cost against network resilience, beside NSGA-II on the same solver, at equal time.
headloss: epanet
time_limit: 10
grid:
  network: [two_loop, hanoi, new_york]
  algorithm: [pareto, nsga2]
seeds: 3
