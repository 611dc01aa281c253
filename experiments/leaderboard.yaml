description: >-
  Each algorithm is tuned with the same budget. Its defaults and its tuned settings then run on
  fresh seeds and on networks that tuning never saw, at equal evaluations and at equal seconds.
leaderboard: true
headloss: epanet
max_evaluations: 20000  # of a run in tuning, and in the first round
time_limit: 1  # of a run in the second round; null leaves that out
report.format: pdf

tune: default  # with 100 runs for each algorithm, unless tune.job_evaluations says otherwise
tune.networks: [hanoi, new_york]
tune.seeds: 4
tune.race: 1
tune.finalists: 2
tune.final_seeds: 4
# Without polishing, the guided STA solves a programme, which is not counted, for nearly every
# evaluation. Tuning would win by that, at twenty times the seconds.
tune.space.algorithm.polish: null

grid:
  algorithm: [sta, guided, ga, de, pso, dds]  # algorithm=mine adds yours
  network: [hanoi, new_york, two_loop, fossolo, pescara]
seeds: 8
