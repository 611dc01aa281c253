# Bragalli and others (2012). The record is second-hand.
inp: pescara/PES.inp
costs: pescara/costs.csv
min_pressure: 20
max_pressure: pescara/max_pressure.csv
max_velocity: 2
best_known: {epanet: 1812564}
