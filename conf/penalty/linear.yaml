# @package _global_
penalty: linear
pc: ${network.defaults.linear_pc}  # the cost of one unit of deficit in the first iteration
pc_end: ${network.defaults.linear_pc_end}  # and in the last
