defaults:
  - schema
  - _self_
  - algorithm: sta
  - penalty: fixed
  - headloss: hw_10_6744
  - executor: local
  - tune: null
  - network: two_loop  # last, since it brings its own defaults for the groups above

seed: 0
se: ${network.defaults.se}  # search enforcement: the candidates of each transformation
iterations: null  # each algorithm has its own default; null fills the budget
p1: 0.1  # the probability of restoring the best state so far
p2: 0.1  # the probability of risking a worse state
ma: 2  # swap: the most positions exchanged
mb: 1  # shift: the longest block moved
mc: 0  # symmetry: the longest centre
md: 1  # substitute: the most positions changed
rho: 1.0  # the exponent of each deficit in the penalty
pc_scale: 1.0  # multiplies pc and pc_end, so that one setting suits networks of any price
pc_rise: null  # gives pc_end as a multiple of pc

max_evaluations: null  # candidates in one run
time_limit: null  # seconds for one run
bound: null  # seconds for a lower bound on cost; null: a little on your own network, else 0

name: null  # of the sweep, in MLflow and the report
tags: {}  # on the sweep and its runs in MLflow, as in tags={paper:fig3}
note: null  # likewise, and at the top of the sweep's description
workers: null  # null: every core available
rerun: false  # true: compute finished runs again

tracking:
  uri: null  # null: MLFLOW_TRACKING_URI, or else mlflow.db in this directory
  experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,stawdn}

report:
  format: svg  # of the figure files: svg or pdf
  margin: 0.01  # mean costs that are shown to be within this share count as equivalent

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}
  sweep:
    dir: ${hydra.run.dir}
