inp: new_york.inp
costs: costs.csv
actions: [keep, duplicate]
min_head: {default: 255, 16: 260, 17: 272.8}
best_known: {hw_10_5088: 37130400, hw_10_6744: 38637600, epanet: 38637600}
