# BakRyan, as set by Wang, Guidolin, Savic and Kapelan (2014).
inp: bakryan/BAK.inp
costs: bakryan/costs.csv
pipes: 1..9
min_pressure: 15
best_known: {epanet: 903620}
