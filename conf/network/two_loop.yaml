# @package _global_
network:
  problem: two_loop
  defaults:  # the paper's settings
    se: 8
    iterations: 200
    fixed_pc: 2e4
    linear_pc: 1e4
    linear_pc_end: 1e5
