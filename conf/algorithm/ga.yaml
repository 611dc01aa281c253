# A baseline: pymoo's genetic algorithm.
_target_: stawdn.search.genetic.GeneticAlgorithm
population: 100
crossover_eta: 3.0  # the lower, the further children fall from their parents
mutation_eta: 3.0  # the lower, the larger the mutations

_space_:  # what tuning varies
  population: {low: 20, high: 300, log: true}
  crossover_eta: {low: 0.5, high: 30.0, log: true}
  mutation_eta: {low: 0.5, high: 30.0, log: true}
