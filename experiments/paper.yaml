include: [monte_carlo, p1_p2, two_loop_se_pc, two_loop_se_pc_equal, two_loop, hanoi, new_york]
