# @package _global_
network:
  problem: new_york
  defaults:  # the paper's settings
    se: 10
    iterations: 2000
    fixed_pc: 2e6
    linear_pc: 1e6
    linear_pc_end: 1e7
