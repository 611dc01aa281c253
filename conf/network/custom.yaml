# @package _global_
# A problem of your own: network.inp, network.costs and network.min_pressure, or network.problem.
defaults:
  - override /algorithm: guided
  - override /headloss: epanet

network:
  defaults:  # the rest follow from the problem
    se: 20
