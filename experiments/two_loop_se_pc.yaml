description: The paper's table of SE against the penalty, at 200 iterations; a larger SE spends more.
published: true
network: two_loop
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
