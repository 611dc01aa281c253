description: The simulation's grid of p1 and p2, on the real networks with the paper's other settings.
grid:
  network: [two_loop, hanoi, new_york]
  p1: [0.1, 0.3, 0.5, 0.7, 0.9]
  p2: [0.1, 0.3, 0.5, 0.7, 0.9]
seeds: 20
