trials: 50
sampler: tpe  # tpe, random or qmc
objective: mean_cost  # mean_cost, success_rate or evaluations_to_target
target: null  # the cost that counts as a success; null: the cheapest that the defaults find
networks: null  # such as [hanoi,new_york]; null: the one under `network`
seed: 0  # of the sampler, and of the three separate sets of run seeds
seeds: 24  # runs of a trial on each network
race: 6  # seeds between two decisions to drop a trial; 0: no racing
parallel: 2  # trials under way at once
finalists: 4
final_seeds: 40  # fresh runs that choose among the finalists
test_seeds: 100  # fresh runs that compare the winner with the defaults

# A list is a choice. Whole-number bounds give whole numbers. null drops a key.
space:
  se: {low: 4, high: 64, log: true}
  p1: {low: 1e-4, high: 1.0, log: true}
  p2: {low: 0.01, high: 1.0, log: true}
  penalty: [fixed, linear]
  pc_scale: {low: 0.2, high: 30.0, log: true}  # pc, as a multiple of the network's default
  pc_rise: {low: 1.0, high: 100.0, log: true, when: {penalty: linear}}  # pc_end / pc
  ma: {low: 2, high: 4}
  mb: {low: 1, high: 4}
  mc: {low: 0, high: 3}
  md: {low: 1, high: 4}
