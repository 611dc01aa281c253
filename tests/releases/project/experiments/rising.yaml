description: Does a rising penalty help at a small SE?
published: true
network: two_loop
grid:
  se: [8]
  schedule:
    - {pc: 2e4}
    - {penalty: linear, pc: 1e4, pc_end: 1e5}
seeds: 3
