# A baseline: pymoo's genetic algorithm. It needs the extra `pymoo`.
_target_: stawdn.search.genetic.GeneticAlgorithm
population: 100
crossover_eta: 3.0
mutation_eta: 3.0
