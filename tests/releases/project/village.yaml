name: hill
data: hillside
encoding: cp1251
inp: hillside.inp
costs: prices.csv
min_pressure: 33
best_known: {epanet: 400000}
