# Bragalli and others (2012).
inp: modena/MOD.inp
costs: modena/costs.csv
min_pressure: 20
max_pressure: modena/max_pressure.csv
max_velocity: 2
best_known: {epanet: 2539438}
