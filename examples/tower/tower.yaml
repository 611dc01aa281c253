# A rising main and a village, sized for the pipes plus 25 years of pumping.
inp: tower.inp
costs: ../hillside/prices.csv
min_pressure: 25
demand_nodes_only: true
energy:             # prices and efficiencies come from the file's [ENERGY]
  years: 25
  discount_rate: 4%
crs: EPSG:25832
