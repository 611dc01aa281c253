# Schaake and Lai (1969), with the benchmark file's prices. Size 0 is "not built".
inp: new_york_tunnels/NYT.inp
costs: new_york_tunnels/costs.csv
pipes: 101..121
min_head: new_york_tunnels/min_head.csv
best_known: {epanet: 38643816}
