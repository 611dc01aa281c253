# @package _global_
penalty: fixed
pc: ${network.defaults.fixed_pc}  # the cost of one unit of deficit
pc_end: null
