# Bragalli and others (2012).
data: ???
inp: fossolo/FOS.inp
costs: fossolo/costs.csv
min_pressure: 40
max_pressure: fossolo/max_pressure.csv
max_velocity: 1
best_known: {epanet: 29203}
