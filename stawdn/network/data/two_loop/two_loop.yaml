inp: two_loop.inp
costs: costs.csv
min_pressure: 30
best_known: {hw_10_5088: 419000, hw_10_6744: 419000, epanet: 419000}
