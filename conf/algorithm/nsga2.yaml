# A baseline for fronts: pymoo's NSGA-II. It needs the extra `pymoo`.
_target_: stawdn.search.nsga.NSGA2
population: 100
crossover_eta: 3.0
mutation_eta: 3.0
