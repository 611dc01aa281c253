# @package _global_
# The discrete STA as published. Its settings are top-level keys.
iterations: ${unless:${max_evaluations},${network.defaults.iterations}}

algorithm:
  _target_: stawdn.STA
  se: ${se}
  iterations: ${iterations}
  p1: ${p1}
  p2: ${p2}
  penalty: ${penalty}
  pc: ${pc}
  pc_end: ${pc_end}
  pc_scale: ${pc_scale}
  pc_rise: ${pc_rise}
  rho: ${rho}
  ma: ${ma}
  mb: ${mb}
  mc: ${mc}
  md: ${md}
