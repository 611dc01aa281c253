published: true
simulation: {runs: 50, iterations: 100}
grid:
  p1: [0.1, 0.9]
  p2: [0.1, 0.9]
