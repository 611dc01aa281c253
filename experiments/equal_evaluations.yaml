description: The paper's STA, the guided STA and a genetic algorithm, at equal evaluations.
headloss: epanet
max_evaluations: 20000
grid:
  network: [two_loop, hanoi, new_york]
  algorithm: [sta, guided, ga]
seeds: 10
