description: The paper's STA, the guided STA and a genetic algorithm, at equal time.
headloss: epanet
time_limit: 3
iterations: null  # as many as the time allows
grid:
  network: [two_loop, hanoi, new_york]
  algorithm: [sta, guided, ga]
seeds: 10
