description: SE against the penalty, with every run given the evaluations of SE 8 in the paper.
network: two_loop
max_evaluations: 6408
grid:
  se: [4, 8, 16, 24, 32]
  schedule:
    - {pc: 1e4}
    - {pc: 2e4}
    - {pc: 4e4}
    - {pc: 8e4}
    - {pc: 1e5}
    - {penalty: linear, pc: 1e4, pc_end: 1e5}
seeds: 20
