# Every key of the STA, away from its default.
se: 5
iterations: 150
p1: 0.2
p2: 0.05
ma: 3
mb: 2
mc: 1
md: 2
rho: 1.5
penalty: linear
pc: 3e4
pc_scale: 2.0
pc_rise: 4.0
