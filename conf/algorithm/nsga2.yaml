# A baseline for fronts: pymoo's NSGA-II.
_target_: stawdn.search.nsga.NSGA2
population: 100
crossover_eta: 3.0
mutation_eta: 3.0

_space_:  # what tuning varies
  population: {low: 20, high: 300, log: true}
  crossover_eta: {low: 0.5, high: 30.0, log: true}
  mutation_eta: {low: 0.5, high: 30.0, log: true}
