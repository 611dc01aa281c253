# Kim and others (1994). EPANET no longer reads the file's pump, so a reservoir gives the same head.
inp: goyang/GOY.inp
edits:
  PUMPS: {70: remove}
  TANKS: {30: remove}
  JUNCTIONS: {1: remove}
  RESERVOIRS: {1: 86.61}
costs: goyang/costs.csv
min_pressure: 15
best_known: {epanet: 177010}
