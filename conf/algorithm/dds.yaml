# A baseline: discrete dynamically dimensioned search.
_target_: stawdn.search.baselines.dds.DDS
radius: 0.2  # r, the standard deviation of a change, as a share of a pipe's sizes
passes: 1  # searches that share the budget
pc_scale: ${pc_scale}

_space_:  # what tuning varies, beside pc_scale
  radius: {low: 0.05, high: 0.5, log: true}
  passes: {low: 1, high: 12, log: true}
