# Fujiwara and Khang (1990), with the benchmark file's rounded prices.
inp: hanoi/HAN.inp
costs: hanoi/costs.csv
min_pressure: 30
best_known: {epanet: 6081151}
