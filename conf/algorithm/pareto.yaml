# The whole front of cost against network resilience.
_target_: stawdn.Pareto
evaluations: null  # null fills the budget, or else goes by the network's size
annealing: 0.5
chains: 128
guided: true
