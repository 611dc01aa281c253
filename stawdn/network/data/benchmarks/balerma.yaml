# Reca and Martinez (2006). The record is published to five digits, so a cost within 100 is a tie.
inp: balerma/Balerma.inp
costs: balerma/costs.csv
min_pressure: 20
best_known: {epanet: 1920500}
