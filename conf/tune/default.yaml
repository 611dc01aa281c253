trials: 150
job_evaluations: null  # candidates for the whole job, test phase aside; takes the place of trials
job_seconds: null  # likewise, in seconds
max_evaluations: null  # the former name of job_evaluations
time_limit: null  # the former name of job_seconds
sampler: model  # model, tpe, random or qmc
objective: mean_cost  # mean_cost, success_rate, evaluations_to_target, anytime or hypervolume
target: null  # the cost that counts as a success; null: the cheapest that the defaults find
networks: null  # such as [hanoi,new_york]; null: the one under `network`
test_networks: null  # held out, to show whether the settings carry over
seed: 0  # of the sampler, and of the three separate sets of run seeds
seeds: 24  # the most runs of a trial on each network
race: 3  # seeds between two decisions to drop a trial; 0: no racing
parallel: 4  # trials under way at once
finalists: 4
final_seeds: 40  # fresh runs that choose among the finalists, and of each step of the ablation
test_seeds: 100  # fresh runs that compare the winner with the defaults

# A list is a choice. Whole bounds give whole numbers, but for p1 and the like. null drops a key.
# A key that the algorithm does not have, or that you set, is left out. An algorithm's own
# config adds more, under _space_.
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
  algorithm.scatter: {choices: [true, false], when: {algorithm: guided}}
  algorithm.reroute: {choices: [true, false], when: {algorithm: guided}}
  algorithm.refine: {choices: [true, false], when: {algorithm: guided}}
  algorithm.polish: {choices: [true, false], when: {algorithm: guided}}
  algorithm.annealing: {low: 0.0, high: 0.95, when: {algorithm: pareto}}
  algorithm.chains: {low: 16, high: 512, log: true, when: {algorithm: pareto}}
