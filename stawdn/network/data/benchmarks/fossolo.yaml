# Bragalli and others (2012). It has no published record; the design in its file costs 29,203.
inp: fossolo/FOS.inp
costs: fossolo/costs.csv
min_pressure: 40
max_pressure: fossolo/max_pressure.csv
max_velocity: 1
