# A baseline: differential evolution, run by SciPy.
_target_: stawdn.search.baselines.evolution.DifferentialEvolution
population: null  # null: by the budget and the network's size
population_scale: 1.0  # a factor on that
mutation: 0.5  # F, the weight of a difference
dither: 0.2  # each trial's F lies within this share of it
crossover: 0.8  # CR, the probability of taking a size from the mutant
pc_scale: ${pc_scale}

_space_:  # what tuning varies, beside pc_scale
  population_scale: {low: 0.4, high: 3.0, log: true}
  mutation: {low: 0.3, high: 0.9}
  dither: {low: 0.0, high: 0.8}
  crossover: {low: 0.3, high: 1.0}
