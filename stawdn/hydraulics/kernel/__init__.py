"""What the two compiled solvers share: lanes, head loss, loops and the factorisation.

A kernel is a function that Numba compiles. Kernels solve eight designs at once, one in each lane
of a vector, so their arrays have the lane as the last axis. Read `lanes` first, then `newton`.
"""
