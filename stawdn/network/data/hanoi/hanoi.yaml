inp: hanoi.inp
costs: costs.csv
min_pressure: 30
best_known: {hw_10_5088: 6056362, hw_10_6744: 6092719, epanet: 6081119}
