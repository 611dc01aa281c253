description: The paper's simulation of risk and restore on a stream of random numbers.
published: true
simulation: {runs: 10000, iterations: 1000}
grid:
  p1: [0.1, 0.3, 0.5, 0.7, 0.9]
  p2: [0.1, 0.3, 0.5, 0.7, 0.9]
