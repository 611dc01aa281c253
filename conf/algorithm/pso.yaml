# A baseline: a ring of particles, moved by pymoo's equation.
_target_: stawdn.search.baselines.swarm.ParticleSwarm
population: null  # null: by the budget and the network's size
population_scale: 1.0  # a factor on that
inertia: 0.73  # w
attraction: 1.5  # c1 and c2
neighbours: 2  # on each side in the ring
max_velocity: 0.2  # as a share of a pipe's sizes
turbulence: 0.3  # pipes that get a random size, in each particle and step
pc_scale: ${pc_scale}

_space_:  # what tuning varies, beside pc_scale
  population_scale: {low: 0.4, high: 3.0, log: true}
  inertia: {low: 0.3, high: 0.9}
  attraction: {low: 1.0, high: 2.2}
  neighbours: {low: 1, high: 16, log: true}
  max_velocity: {low: 0.05, high: 0.8, log: true}
  turbulence: {low: 0.03, high: 2.0, log: true}
