# @package _global_
network:
  problem: hanoi
  defaults:  # the paper's settings
    se: 20
    iterations: 1000
    fixed_pc: 4e4
    linear_pc: 4e4
    linear_pc_end: 1e5
